"""The shipped models on the recorded suites, judged by the corpus's own scorecard."""

import json
import shlex
import subprocess
import sys

import pytest

# The least right and the most wrong, in per cent: a little under docs/accuracy.md.
FLOORS = {
    "en-words": (92.5, 1.5),
    "en-digit-strings": (92, 4),
    "en-digits-8k": (89, 1.5),
    "en-coffee": (92, 2),
    "en-coffee-12db": (82.5, 3),
    "en-coffee-6db": (72, 5),
    "en-missing-item": (89, 11),
    "en-missing-digit": (92, 8),
    "en-reject": (98, 2),
    "en-noise": (100, 0),
    "pt-digits": (98, 1),
    "pt-words": (92, 1.5),
    "pt-portugal": (94, 2.5),
    "pt-vocabulary": (93, 2),
    "pt-thesis": (99, 1),
    "pt-reject": (97, 3),
    "pt-noise": (100, 0),
}


@pytest.mark.parametrize("suite", FLOORS)
def test_suite_stays_above_its_floor(speech, suite):
    engine = shlex.join([sys.executable, "-m", "controller", "recognize"])
    scorecard = speech.parent / "tools" / "scorecard.py"
    command = [sys.executable, scorecard, suite, "--json", "--engine", engine]
    score = json.loads(subprocess.check_output(command))
    least_right, most_wrong = FLOORS[suite]
    assert score["right"] >= least_right and score["wrong"] <= most_wrong, score
