"""A user's own files may bear the names of our packages. `make package` tries Hugging Face's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = "from servoz import Recognizer"


def python(folder, own_file, *arguments):
    (folder / own_file).parent.mkdir(exist_ok=True)
    (folder / own_file).write_text("MINE = True")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", ["models.py", "kernels.py", "controller.py", "models/storage.py"])
def test_a_file_that_hides_ours_is_named_and_does_not_harm_the_command(tmp_path, name):
    error = python(tmp_path, name, "-c", PROGRAM).stderr.splitlines()[-1]
    assert f"{name} hides" in error and "Rename it" in error
    assert python(tmp_path, name, "-m", "servoz", "recognize", "--help").returncode == 0


@pytest.mark.parametrize("name", ["models", "kernels"])
def test_a_package_of_the_same_name_works_beside_ours(tmp_path, name):
    done = python(tmp_path, f"{name}/__init__.py", "-c", f"{PROGRAM}; from {name} import MINE")
    assert done.returncode == 0, done.stderr
