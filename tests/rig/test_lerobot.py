"""`servoz scan --calibration`, on files in LeRobot's layouts with made-up figures."""

import json

import pytest
from pytest import approx

from controller.rig.load import load_rig
from tests.motion.bench import EXAMPLES, wired
from tests.motion.test_commands import run

RANGES = {
    "shoulder_pan": (1024, 3072),
    "shoulder_lift": (900, 3200),
    "elbow_flex": (880, 3100),
    "wrist_flex": (850, 3210),
    "wrist_roll": (0, 4095),
    "gripper": (2030, 3500),
}


def calibration(prefix="", **changes):
    return {
        prefix + name: {"id": id, "drive_mode": 0, "homing_offset": -1000}
        | {"range_min": low, "range_max": high}
        | changes.get(name, {})
        for id, (name, (low, high)) in enumerate(RANGES.items(), 1)
    }


@pytest.fixture
def scan(tmp_path):
    def scan(file, *more):
        (tmp_path / "arm.json").write_text(file if isinstance(file, str) else json.dumps(file))
        out = tmp_path / "arm.yaml"
        status, _, errors = run("scan", "--calibration", tmp_path / "arm.json", "--out", out, *more)
        return status, errors, load_rig(out) if out.exists() else None

    return scan


@pytest.mark.parametrize(
    "language, names, words",
    [
        ("en", "base shoulder elbow wrist roll", ["raise the elbow ten degrees", "go home"]),
        ("pt-BR", "base ombro cotovelo punho rotação", ["sobe o pulso", "posição inicial"]),
    ],
)
def test_the_arm_is_written_with_no_port_and_obeys(scan, language, names, words):
    status, errors, rig = scan(calibration(), "--language", language)
    assert status == 0 and "/dev/ttyACM0" in errors
    arm = rig.default_device
    assert [joint.name for joint in arm.joints] == names.split()
    for joint, (low, high) in zip(arm.motors, RANGES.values(), strict=True):
        assert low < 2048 + joint.low * 4096 / 360 < 2048 + joint.high * 4096 / 360 < high
    assert (arm.joints[0].low, arm.joints[0].high, arm.joints[4].high) == (-88, 88, 160)
    assert arm.grip.open > arm.grip.closed
    assert run("check", "--config", rig.path)[::2] == (0, "")
    assert run("send", "--config", rig.path, "--dry-run", *words)[0] == 0


def test_a_reversed_motor_has_the_other_direction(scan):
    arm = scan(calibration(elbow_flex={"drive_mode": 1}, gripper={"drive_mode": 1}))[2]
    assert [joint.plus for joint in arm.default_device.joints[1:3]] == ["down", "up"]
    assert arm.default_device.grip.open < arm.default_device.grip.closed


def test_a_lekiwis_wheels_are_left_out(scan):
    status, errors, rig = scan(calibration("arm_") | {"base_left_wheel": {"id": 7}})
    assert status == 0 and "base_left_wheel" in errors and len(rig.channels("bus")) == 6


def test_an_absent_port_is_a_warning(scan, tmp_path):
    status, errors, rig = scan(calibration(), tmp_path / "absent")
    assert status == 0 and "no port" in errors and rig.links["bus"].port == f"{tmp_path}/absent"


def test_a_present_port_is_asked_for_each_servo(scan, tmp_path):
    with wired(tmp_path, (EXAMPLES / "so-101.yaml").read_text(encoding="utf-8"), 50) as bench:
        status, errors, rig = scan(calibration(gripper={"id": 9}), bench.simulator.link.port)
        assert status == 0 and errors.count("does not answer") == 1 and "Servo 9" in errors
        assert not bench.goals()
        rig.path.write_text(rig.path.read_text("utf-8").replace("id: 9", "id: 6"), "utf-8")
        assert run("send", "--config", rig.path, "sobe o cotovelo dez graus")[0] == 0
        assert bench.at(3) == approx(-10, abs=0.1)


@pytest.mark.parametrize(
    "file, words",
    [
        ({"homing_offset": [0] * 6, "start_pos": [0] * 6, "motor_names": [*RANGES]}, "older"),
        (calibration(elbow_flex={"range_min": 3, "range_max": 4093}), "wrapped"),
        (calibration(gripper={"range_min": 2047, "range_max": 2049}), "not moved"),
        (calibration(gripper={"range_min": -5}), "0 to 4095"),
        (calibration(gripper={"range_max": "wide"}), "0 to 4095"),
        (calibration(gripper={"range_max": float("nan")}), "0 to 4095"),
        (calibration(gripper={"id": 1}), "same id"),
        ("[" * 50_000, "not the calibration"),
        ("language: en", "line 1 is not valid JSON"),
        (" " * 70_000, "bytes at most"),
    ],
    ids=lambda value: value if len(value) < 20 else "file",
)
def test_a_file_that_gives_no_safe_limits_is_refused(scan, file, words):
    status, errors, rig = scan(file)
    assert (status, rig) == (2, None) and words in errors
