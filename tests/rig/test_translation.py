"""With `language: pt-BR` in the file, its errors, `check` and `doctor` speak Portuguese."""

import os
import re
from importlib import import_module
from string import Formatter

import pytest

from controller.errors import ConfigError
from controller.rig.load import load_rig
from controller.rig.translation import CATALOGUES, translate
from controller.service import doctor
from controller.speech.second_opinion import store, timing
from firmware_bridge import registry
from tests.motion.bench import HEAD
from tests.motion.test_commands import run
from tests.rig import test_named_parts, test_rig_file
from tests.rig.messages import messages

PORTUGUESE = "language: pt-BR\n"
ENGLISH_WORDS = re.compile(r"\b(the|is|it|has|of|and|with|to|not|an|may|on|or|its|from)\b", re.I)


def english_in(text):
    return ENGLISH_WORDS.findall(re.sub(r'"[^"]*"|`[^`]*`|\S*/\S*', "", text))


def plain(template):
    return re.sub(r"\{:[tn]\}", "{}", template)


@pytest.fixture
def path(tmp_path):
    def write(text):
        (tmp_path / "rig.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "rig.yaml"

    return write


@pytest.mark.parametrize("language", CATALOGUES)
def test_every_message_has_its_translation(language):
    known = [plain(english) for english in import_module(CATALOGUES[language]).MESSAGES]
    missing = {
        text: file
        for text, file in messages().items()
        if not any(text in english for english in known)
    }
    assert not missing, f"Add these to {CATALOGUES[language]}."


@pytest.mark.parametrize("language", CATALOGUES)
def test_no_entry_is_hidden_by_another(language):
    for english, translation in import_module(CATALOGUES[language]).MESSAGES.items():
        fields = [str(70 + n) for n, part in enumerate(Formatter().parse(english)) if part[1] == ""]
        assert translate(plain(english).format(*fields), language) == translation.format(*fields)


def test_every_mistake_is_told_in_portuguese(path):
    texts = [HEAD.replace(old, new, 1) for old, new, *_ in test_rig_file.MISTAKES]
    texts += [test_named_parts.ARM.replace(*row[:2], 1) for row in test_named_parts.MISTAKES]
    for text in texts:
        with pytest.raises(ConfigError) as error:
            load_rig(path(PORTUGUESE + text.replace("language: en\n", "")))
        if "model:" not in text:  # why a model is damaged is told in English
            assert ", linha " in str(error.value) and not english_in(str(error.value)), error.value


@pytest.mark.parametrize("line", ["", "language: en\n", "# language: pt-BR\n"])
def test_a_file_that_does_not_ask_for_portuguese_keeps_english(path, line):
    status, _, errors = run("check", "--config", path(line + "links: 1"))
    assert status == 2 and "must hold keys" in errors


def test_what_the_user_wrote_is_not_translated(path):
    with pytest.raises(ConfigError, match=r'chave "Remove it\. level"'):
        load_rig(path(PORTUGUESE + "Remove it. level: 1"))


def test_check_lists_and_warns_in_portuguese(path):
    text = """\
threshold: 0
links: {bus: {protocol: feetech, port: /dev/a}, spare: {protocol: simulated}}
devices:
  braço:
    link: bus
    joints:
      pata: {id: 1, min: -9.5, max: 90, plus: up, names: [perna]}
      bata: {id: 2, min: 0, max: 9, unit: mm}
    grip: {id: 6, open: 60, close: 0}
    poses: {descanso: {pata: 5}, coleta: }
"""
    status, output, errors = run("check", "--config", path(PORTUGUESE + text))
    assert status == 0 and not english_in(output + errors)
    assert '"bata" e "pata" soam parecido' in errors and errors.count("Aviso: ") >= 4
    assert "-9,5° a 90°, 60°/s, positivo para cima" in output and "coleta, a ensinar" in output


@pytest.mark.parametrize("protocol", [one for one in registry.PROTOCOLS if one != "simulated"])
def test_doctor_tells_of_a_silent_or_absent_board_in_portuguese(path, tmp_path, protocol):
    ends = os.openpty()
    try:
        for port in (os.ttyname(ends[1]), tmp_path / "absent"):
            link = f"{{protocol: {protocol}, port: {port}, boot_s: 0, timeout_s: 0.01, retries: 0}}"
            id = "x" if protocol == "grbl" else 9
            device = f"{{link: a, grip: {{id: {id}, open: 9, close: 0}}}}"
            rig = load_rig(path(f"links: {{a: {link}}}\ndevices: {{motor 1: {device}}}"))
            finding = next(one for one in doctor.check_links(rig) if one.status == "FAIL")
            assert not english_in(translate(finding.text, "pt-BR")), finding.text
    finally:
        for end in ends:
            os.close(end)


@pytest.mark.parametrize(
    "mode, delay_s, status, advice",
    [("off", 0.3, "ok", "always"), ("doubt", 1.2, "ok", "doubt"), ("always", 2.5, "warn", "off")],
)
def test_doctor_advises_a_mode_of_second_opinion(
    monkeypatch, tmp_path, mode, delay_s, status, advice
):
    monkeypatch.setenv(store.VARIABLE, str(tmp_path))
    (tmp_path / store.MANIFEST).touch()
    monkeypatch.setattr(timing, "time_second_opinion", lambda: timing.Timing(3.9, delay_s))
    (finding,) = doctor.check_second_opinion(mode)
    assert finding.status == status and f'"second_opinion: {advice}"' in finding.text


def test_doctor_misses_the_second_opinion_only_where_it_is_set(monkeypatch, tmp_path):
    monkeypatch.setenv(store.VARIABLE, str(tmp_path))
    assert not list(doctor.check_second_opinion("off"))
    (finding,) = doctor.check_second_opinion("doubt")
    assert finding.status == "FAIL" and "servoz second-opinion install" in finding.text


@pytest.mark.parametrize(
    "calibration",
    [
        None,
        "{",
        '{"homing_offset": []}',
        '{"elbow_flex": {"id": 3, "range_min": 9, "range_max": 9}}',
        '{"elbow_flex": {"id": 3, "range_min": 0, "range_max": 4095}}',
        '{"elbow_flex": {"id": "3"}}',
        '{"elbow_flex": {"id": 3, "range_min": 900, "range_max": 3000}, "wheel": {}}',
    ],
)
def test_scan_speaks_portuguese_only_when_asked_to(tmp_path, calibration):
    if calibration:
        (tmp_path / "arm.json").write_text(calibration)
    scan = "scan", tmp_path / "absent", "--calibration", tmp_path / "arm.json", "--out"
    assert english_in(run(*scan, tmp_path / "a.yaml")[2])
    errors = run(*scan, tmp_path / "b.yaml", "--language", "pt-BR")[2]
    assert errors and not english_in(errors.replace("No such file or directory", "")), errors
