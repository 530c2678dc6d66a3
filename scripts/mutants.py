"""Takes each safety rule's code out in turn, and fails unless a test notices.

    python scripts/mutants.py [WORD...]     only the mutants whose names hold a word

It works on a copy of the checkout.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
MOTION = "tests/motion"


class Mutant(NamedTuple):
    name: str
    path: str
    code: str
    replacement: str
    tests: str  # a folder or a file, and after a space what -k takes


MUTANTS = (
    Mutant(
        "1: limits",
        "controller/motion/limits.py",
        "if abs(goal - limit) <= joint.resolution:",
        "if True:",
        f"{MOTION} rule_1",
    ),
    Mutant(
        "1: only back from outside",
        "controller/motion/limits.py",
        "if here < goal < limit or limit < goal < here:",
        "if not joint.low <= here <= joint.high:",
        f"{MOTION} rule_1",
    ),
    Mutant(
        "1: the whole plan",
        "controller/motion/schedule.py",
        "in enumerate(job.plan):",
        "in enumerate(job.plan[:1]):",
        f"{MOTION} checked_whole",
    ),
    Mutant(
        "1: refused speech",
        "controller/dialogue/dialogue.py",
        "if recognition.accepted:",
        "if True:",
        f"{MOTION} rule_4",
    ),
    Mutant(
        "1: inhibitions",
        "controller/motion/machine.py",
        "for reason in self._schedule.inhibitions.values():",
        "for reason in ():",
        f"{MOTION} rule_1",
    ),
    Mutant(
        "1: the stop button bars moves",
        "controller/frontends/voice/frontend.py",
        "obstacle if is_button else None",
        "None",
        "tests/frontends stop_button",
    ),
    Mutant(
        "1: no homing before the stop button is read",
        "controller/motion/link_thread.py",
        "while wanted and",
        "while False and",
        "tests/service/test_stop_button.py rule_1",
    ),
    Mutant(
        "1: a lost origin",
        "firmware_bridge/drivers/grbl.py",
        "if was_away and",
        "if False and",
        f"{MOTION} rule_1",
    ),
    Mutant(
        "1: asking first",
        "controller/dialogue/dialogue.py",
        "any(device.confirm for device in intent.devices)",
        "False",
        f"{MOTION} asks",
    ),
    Mutant(
        "2: negation",
        "controller/language/command.py",
        'if slot == "negated":',
        "if False:",
        f"{MOTION} near_miss",
    ),
    Mutant(
        "2: absent devices",
        "controller/dialogue/draft.py",
        "if command.device_name:",
        "if command.device_name and named_device(rig.devices, command.device_name):",
        f"{MOTION} rule_2",
    ),
    Mutant(
        "3: a stop interrupts the driver",
        "controller/motion/schedule.py",
        "link.interrupt()",
        "pass",
        f"{MOTION} rule_3",
    ),
    Mutant(
        "3: a stop cancels what waits",
        "controller/motion/schedule.py",
        "if job.devices.intersection(names)]",
        "if job.devices.intersection(names) and job.begun]",
        f"{MOTION} rule_3",
    ),
    Mutant(
        "3: holds go out",
        "firmware_bridge/drivers/bus.py",
        "moving = [c for c in channels if c in self._restless",
        "moving = [c for c in () if c in self._restless",
        f"{MOTION} rule_3",
    ),
    Mutant(
        "3: a missed hold waits for no dead servo",
        "firmware_bridge/drivers/bus.py",
        "if self._holds else [False, True]",
        "if False else [False, True]",
        f"{MOTION} missed_its_hold",
    ),
    Mutant(
        "3: a lost cancel is repeated",
        "firmware_bridge/drivers/grbl.py",
        "True, now_s + patience_s,",
        "True, now_s + 1e9,",
        "tests/firmware_bridge/test_pitfalls.py lost_cancel",
    ),
    Mutant(
        "3: a stop anywhere in typed text",
        "controller/language/typed.py",
        "if stops_anywhere and self._holds_a_stop(",
        "if False and self._holds_a_stop(",
        f"{MOTION} natural_sentence",
    ),
    Mutant(
        "3: the stop spotter",
        "controller/listening/stop_spotter.py",
        "if confidence >= self",
        "if -1 >= self",
        "tests/listening stop",
    ),
    Mutant(
        "3: a faint stop bars the move",
        "controller/listening/stop_spotter.py",
        "no_command > SUSPECT",
        "False",
        "tests/listening/test_stops.py faint",
    ),
    Mutant(
        "3: so does a loud sound after the command",
        "controller/listening/surroundings.py",
        "if self._is_followed(first_s, last_s)",
        "if False",
        "tests/listening/test_segmenter.py loud",
    ),
    Mutant(
        "3: a stop overtakes what was said",
        "controller/frontends/voice/precedence.py",
        "< self._stopped_s:",
        "< -math.inf:",
        "tests/frontends rule_3",
    ),
    Mutant(
        "3: a stop while a command is interpreted",
        "controller/frontends/voice/precedence.py",
        "if is_command and",
        "if False and",
        "tests/frontends not_undone",
    ),
    Mutant(
        "3: no stop waits for the second opinion",
        "controller/frontends/voice/precedence.py",
        "segmenter.defers_opinion = True",
        "pass",
        "tests/frontends rule_3",
    ),
    Mutant(
        "3: the button's edges",
        "controller/listening/contacts.py",
        "if was_tapped else",
        "if False else",
        "tests/listening/test_buttons.py test",
    ),
    Mutant(
        "4: a drop into zeros",
        "controller/listening/segmenter.py",
        "max(judge.lost_s, self._detector.dropout_s)",
        "judge.lost_s",
        "tests/listening/test_segmenter.py test",
    ),
    Mutant(
        "4: a faint sound's drop into zeros",
        "controller/listening/judge.py",
        "        self._note_dropout(utterance)\n",
        "",
        "tests/listening/test_segmenter.py zeros",
    ),
    Mutant(
        "4: lost audio",
        "controller/speech/verdict.py",
        "if lost_audio and not is_stop:",
        "if False:",
        "tests/speech lost",
    ),
    Mutant(
        "4: stray slots",
        "controller/language/command.py",
        "        _refuse_strays(slots, language)\n",
        "",
        f"{MOTION} rule_4",
    ),
    Mutant(
        "4: a late amount",
        "controller/dialogue/dialogue.py",
        "        self._catch_stray_amount(commands)\n",
        "",
        f"{MOTION} rule_4",
    ),
    Mutant(
        "5: nothing is replayed",
        "controller/motion/schedule.py",
        "if needy:",
        "if False:",
        f"{MOTION} rule_5",
    ),
    Mutant(
        "5: no homing after a crash",
        "controller/motion/link_thread.py",
        " and self._keeper.last.ended_well",
        "",
        f"{MOTION} rule_5",
    ),
    Mutant(
        "6: an ending stops",
        "controller/motion/machine.py",
        "if moving := self._schedule.moving_devices():",
        "if moving := set():",
        f"{MOTION} rule_6",
    ),
    Mutant(
        "6: a reload stops",
        "controller/motion/machine.py",
        '"reloading"\n            self._halt()',
        '"reloading"',
        f"{MOTION} rule_6_a_reload",
    ),
    Mutant(
        "6: a live servo keeps its goal",
        "firmware_bridge/drivers/bus.py",
        "motion.goal if keeps else",
        "motion.goal if False else",
        f"{MOTION} rule_6",
    ),
    Mutant(
        "6: no endless motion",
        "controller/motion/interlocks.py",
        "if step.on and output.moves and",
        "if False and",
        f"{MOTION} rule_6",
    ),
    Mutant(
        "6: the watchdog",
        "firmware_bridge/drivers/dynamixel.py",
        "steps if settings[FIRMWARE] >= WATCHDOG_FIRMWARE else 0",
        "0",
        f"{MOTION} rule_6",
    ),
    Mutant(
        "6: a jog's short goals",
        "controller/motion/jogging.py",
        "is_at_limit = reach >=",
        "is_at_limit = 1e9 >=",
        f"{MOTION} jog",
    ),
    Mutant(
        "7: memory expires",
        "controller/dialogue/dialogue.py",
        "else self._memory.expired()",
        "else self._memory",
        f"{MOTION} rule_7",
    ),
    Mutant(
        "7: which is meant",
        "controller/dialogue/draft.py",
        "if memory.in_doubt:",
        "if False:",
        f"{MOTION} rule_7",
    ),
    Mutant(
        "8: an unconfirmed stop",
        "controller/motion/schedule.py",
        '"failed" if causes else "done"',
        '"done"',
        f"{MOTION} rule_3",
    ),
    Mutant(
        "8: a blocked joint",
        "controller/motion/arrival.py",
        "if travel.effort == 1 and",
        "if False and",
        f"{MOTION} ends_short",
    ),
)


def pytest(selection: list[str], copy: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", *selection]
    return subprocess.run(command, cwd=copy, capture_output=True, text=True)


def first_failure(tests: str, copy: Path) -> str | None:
    where, keyword = tests.split(" ", 1)
    lines = pytest([where, "-k", keyword], copy).stdout.splitlines()
    failed = (line.removeprefix("FAILED ") for line in lines if line.startswith("FAILED "))
    return next((line.split(" - ")[0] for line in failed), None)


@cache
def passes(test: str, copy: Path) -> bool:
    return pytest([test], copy).returncode == 0


def rewrite(path: Path, source: str) -> None:
    """Bytecode knows its source only by size and second, so it could outlive a change."""
    path.write_text(source, "utf-8")
    Path(cache_from_source(path)).unlink(missing_ok=True)


def fault_of(mutant: Mutant, copy: Path) -> str | None:
    """Why it proves nothing. A test that fails on the true code too has noticed nothing."""
    path = copy / mutant.path
    source = path.read_text("utf-8") if path.exists() else ""
    if source.count(mutant.code) != 1:
        return f"{mutant.path} no longer holds that code once. Update the mutant."
    rewrite(path, source.replace(mutant.code, mutant.replacement))
    failure = first_failure(mutant.tests, copy)
    rewrite(path, source)
    if failure is None:
        return "no test noticed."
    return None if passes(failure, copy) else f"{failure} fails anyway."


def main() -> None:
    os.environ.setdefault("SERVOZ_PATIENCE_S", "15")  # a mutant often shows as a wait in vain
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # they take longer to load than most tests
    chosen = [one for one in MUTANTS if any(word in one.name for word in sys.argv[1:] or [""])]
    if not chosen:
        sys.exit("No mutant's name holds any of those words. Give none, to try them all.")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "servoz")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
        for mutant in chosen:
            fault = fault_of(mutant, copy)
            print(f"Rule {mutant.name}: {fault or 'noticed.'}", flush=True)
            missed += fault is not None
    sys.exit(f"{missed} of {len(chosen)} mutants prove nothing." if missed else None)


if __name__ == "__main__":
    main()
