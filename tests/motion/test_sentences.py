"""What people say, typed to whole rigs. The tables are model-written."""

import json
import re
import shutil
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from controller import Controller, ServozError, load_rig
from controller.dialogue.phrases import sheet_for
from controller.language.builtin import resolve_grammar
from controller.language.jsgf import load_grammar, parse_grammar
from controller.language.sampler import sample_sentences
from controller.language.typed import Matcher, NoMatch, match_text
from controller.rig.taught import TaughtPoses
from tests.motion.sentences import RIGS, outcome_of, rig_and_grammar, rows_of
from tests.motion.test_commands import run

HERE = Path(__file__).parent


def table(name):
    rows = rows_of(HERE / f"{name}.tsv")
    return pytest.mark.parametrize("row", rows, ids=[row["sentence"] for row in rows])


@table("natural")
def test_a_natural_sentence_does_what_it_says(row):
    outcome, message = outcome_of(row)
    assert outcome == "right", message


@table("near-misses")
def test_a_near_miss_makes_no_wrong_move(row):
    outcome, message = outcome_of(row)
    assert outcome != "wrong", message


@pytest.mark.parametrize("name", ["motor-en", "motor-pt"])
def test_the_basic_grammars_sentences_keep_their_slots(name):
    rig, graph = rig_and_grammar(name)
    basic, wide = load_grammar(resolve_grammar(rig.language, None)), Matcher(graph, rig.language)
    for words in islice(sample_sentences(basic), 400):
        slots = match_text(basic, text := " ".join(words), rig.language).slots
        if slots.get("number") != 0:
            assert wide.match(text).slots == slots, text


@pytest.mark.parametrize("name", ["arm-en", "arm-pt", "cnc-en", "cnc-pt"])
def test_hardly_a_sentence_has_two_readings(name, monkeypatch):
    monkeypatch.setattr("controller.language.sampler._LONG_WORDS", 4)
    rig, graph = rig_and_grammar(name)
    matcher, doubtful = Matcher(graph, rig.language), []
    for words in islice(sample_sentences(graph), 500):
        try:
            matcher.match(" ".join(words))
        except NoMatch:
            doubtful.append(" ".join(words))
    # These have two meanings for a person too, and are refused on purpose.
    meant = re.compile(r"just right|right now|no more|(hundred|thousand) and .* percent speed")
    assert len([text for text in doubtful if not meant.search(text)]) < 4, doubtful


@pytest.mark.parametrize("name", [path.stem for path in sorted(RIGS.iterdir())])
def test_every_phrase_of_the_sheet_is_understood(name):
    rig, graph = rig_and_grammar(name)
    matcher = Matcher(graph, rig.language)
    phrases = [one for group in sheet_for(rig, TaughtPoses(rig.path)).values() for one in group]
    assert len(phrases) > 10
    for phrase in phrases:
        assert (matcher.match(phrase).slots.get("verb") == "stop") == (phrase in phrases[-3:])


def test_the_printed_grammar_is_the_rigs_own():
    status, output, _ = run("phrases", "--config", RIGS / "arm-pt.yaml", "--jsgf")
    assert status == 0 and parse_grammar(output).words == rig_and_grammar("arm-pt")[1].words
    sheet = run("phrases", "--config", RIGS / "arm-en.yaml")[1]
    assert "elbow up five degrees" in sheet and len(sheet.splitlines()) < 30


@pytest.fixture
def arm(tmp_path):
    return Path(shutil.copy(RIGS / "arm-en.yaml", tmp_path))


def test_a_taught_pose_outlives_the_program_and_leaves_the_rig_file_alone(arm):
    before = arm.read_bytes()
    assert run("send", "--config", arm, "base right 30", "save this as pickup")[0] == 0
    _, output, _ = run("send", "--config", arm, "--json", "open", "go to pickup")
    assert json.loads(output.splitlines()[1])["positions"]["arm"] == {
        "base": 30, "shoulder": 0, "elbow": 0, "wrist": 0, "roll": 0, "grip": 60,
    }  # fmt: skip
    assert arm.read_bytes() == before


def test_teaching_under_systemd_goes_to_its_state_folder(arm, tmp_path, monkeypatch):
    (tmp_path / "state").mkdir()
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    assert run("send", "--config", arm, "save position 4")[0] == 0
    assert [path.parent.name for path in tmp_path.rglob("*.json")] == ["state"]


def test_damaged_poses_are_named_and_never_overwritten(arm):
    arm.with_suffix(".poses.json").write_text('{"version": 1, "poses": {"arm": ')
    with pytest.raises(ServozError, match="Mend the file"):
        Controller(load_rig(arm))


@pytest.mark.parametrize(
    "steps, reason",
    [
        ("[elbow up 60 degrees, elbow up 60 degrees]", "limit of 95°"),
        ("[elbow up 5 degrees, dance]", 'in step 2 of "test"'),
        ("[elbow up 5 degrees, test]", "calls itself"),
        ("[elbow up 5 degrees, keep raising the wrist]", "nothing else"),
    ],
)
def test_a_routine_is_checked_whole_before_its_first_step(arm, steps, reason):
    arm.write_text(arm.read_text() + f"  test: {steps}\n")
    with Controller(load_rig(arm)) as controller:
        controller.wait_idle()
        assert reason in controller.say("test").reason
        controller.wait_idle()
        assert controller.positions["arm"]["elbow"] == 0


def test_a_users_grammar_reaches_joints_and_numbers_through_tags(arm):
    arm.with_name("g.jsgf").write_text(
        "import <servoz.en.numbers.*>;\n"
        "public <a> = crook {verb=set} {joint=elbow} <amount> | bedtime {pose=rest};"
    )
    arm.write_text(arm.read_text() + "grammar: g.jsgf\n")
    with Controller(load_rig(arm), dry_run=True) as controller:
        for text, elbow in (("crook twelve point five", 12.5), ("bedtime", 80)):
            controller.wait_idle()
            assert controller.say(text).accepted and controller.wait_idle()
            assert controller.positions["arm"]["elbow"] == approx(elbow)


@pytest.mark.parametrize(
    "goals", [{}, {"knee": 1}, {"elbow": "5"}, {"elbow": True}, {"elbow": float("nan")},
              {"elbow": 10**400}, {"elbow": 5, "Elbow": 6}, {"base": 5, "elbow": 96}],
    ids=lambda goals: str(goals)[:30],
)  # fmt: skip
def test_python_goals_are_strict_and_all_or_nothing(arm, goals):
    with Controller(load_rig(arm), dry_run=True) as controller:
        controller.wait_idle()
        assert controller.move_to(goals).status == "refused"
        controller.wait_idle()
        assert not any(controller.positions["arm"].values())


def test_python_goals_may_be_numpys_numbers(arm):
    with Controller(load_rig(arm), dry_run=True) as controller:
        controller.wait_idle()
        verdict = controller.move_to(
            {"elbow": np.float32(5), "base": np.int64(7)}, speed=np.int8(99)
        )
        assert verdict.accepted and controller.wait_idle()
        assert json.dumps(controller.positions) and controller.positions["arm"]["base"] == approx(7)


@pytest.mark.parametrize(
    "call, argument",
    [("say", b"open"), ("move_to", [("elbow", 5)]), ("move_by", None), ("go_to_pose", 2.0),
     ("save_pose", None), ("confirm", 3), ("hear", "open"), ("submit", "open"), ("subscribe", 3),
     ("wait_idle", "3"), ("reload", "rig.yaml")],
)  # fmt: skip
def test_a_wrong_type_is_told_what_to_give(arm, call, argument):
    with Controller(load_rig(arm), dry_run=True) as controller:
        with pytest.raises(ServozError, match=f"^Give .* {type(argument).__name__}"):
            getattr(controller, call)(argument)
        assert not controller.go_to_pose("").accepted  # which is not the home pose


def test_a_name_never_takes_a_stop_word(arm):
    arm.write_text(arm.read_text() + "  halt: [elbow up 5 degrees]\n")
    with Controller(load_rig(arm), dry_run=True) as controller:
        assert controller.say("halt").slots == {"verb": "stop"}


def test_a_rig_of_two_kinds_of_controller_names_only_the_device_that_acts(tmp_path):
    (tmp_path / "rig.yaml").write_text("""
language: en
links: {bus: {protocol: feetech, port: /dev/a}, cnc: {protocol: grbl, port: /dev/b}}
devices:
  arm:
    link: bus
    joints: {base: {id: 1, min: -90, max: 90, plus: right}}
    grip: {id: 6, open: 60, close: 0}
  table: {link: cnc, joints: {x: {id: x, unit: mm, min: -50, max: 50, plus: right}}}
""")
    with Controller(load_rig(tmp_path / "rig.yaml"), dry_run=True) as controller:

        def message(text):
            controller.wait_idle()
            return controller.say(text).message

        assert message("lock the motors").startswith("arm: ")
        assert "release" not in message("switch on the table")
        undone = [message(text) for text in ("base left 5", "x left 5", "undo", "undo")][-1]
        assert undone.startswith("arm: undo")
        message("open the gripper")
        assert "grip is at 60°" in message("open the gripper a bit more")


@pytest.mark.parametrize(
    "text, joint",
    [
        ("shoulder pan left ten", "shoulder_pan"),
        ("shoulder lift up ten", "shoulder_lift"),
        ("wrist roll clockwise ten", "wrist_roll"),
        ("lift the wrist ten degrees", "wrist"),
        ("wrist move up ten", "wrist"),
    ],
)
def test_a_name_may_end_in_a_verb(tmp_path, text, joint):
    (tmp_path / "rig.yaml").write_text("""
language: en
links: {bus: {protocol: simulated}}
devices:
  arm:
    link: bus
    joints:
      shoulder_pan: {id: 1, min: -90, max: 90, plus: left}
      shoulder_lift: {id: 2, min: -90, max: 90, plus: up}
      wrist: {id: 3, min: -90, max: 90, plus: up}
      wrist_roll: {id: 4, min: -90, max: 90, plus: clockwise}
""")
    with Controller(load_rig(tmp_path / "rig.yaml"), dry_run=True) as controller:
        controller.wait_idle()
        assert controller.say(text).accepted and controller.wait_idle()
        assert controller.positions["arm"][joint] == approx(10)


def test_a_numeral_is_quoted_as_people_say_it():
    rig, graph = rig_and_grammar("arm-pt")
    words = Matcher(graph, rig.language).match("sobe o ombro 10 graus").words
    assert " ".join(words) == "sobe o ombro dez graus"
