"""`servoz scan`: the ports, the servos that answer on one, and a first rig file for them."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import click

from controller.cli.printing import printable
from controller.errors import ConfigError, InputError
from controller.language.builtin import LANGUAGES
from controller.rig.first_rig import arm_rig, servos_rig, table_rig
from controller.rig.lerobot import read_calibration
from controller.rig.translation import errors_in, translate
from firmware_bridge import registry
from firmware_bridge.driver import Link
from firmware_bridge.errors import DriverError, LinkLost, Loss
from models.atomic import write_atomically

_PROTOCOLS = [name for name in registry.PROTOCOLS if name != "simulated"]
_USUAL_PIN = 9
_FIRST_RIG = Path("rig.yaml")
_LEROBOT_PORT, _LEROBOT_BAUD = "/dev/ttyACM0", 1_000_000

_Tell = Callable[[str], None]


@click.command()
@click.argument("port", required=False)
@click.option("--protocol", type=click.Choice(_PROTOCOLS, False), help="What is on the port.")
@click.option("--baud", type=click.IntRange(300, 12_000_000), help="If not the factory rate.")
@click.option(
    "--language",
    type=click.Choice(LANGUAGES, False),
    help=f"Of the rig ({LANGUAGES[0]} if unset), and of these messages.",
)
@click.option("--out", type=Path, metavar="RIG", help=f"The file to write; {_FIRST_RIG} if unset.")
@click.option(
    "--calibration", type=Path, metavar="FILE", help="A LeRobot arm's calibration; PORT may wait."
)
def command(
    port: str | None,
    protocol: str | None,
    baud: int | None,
    language: str | None,
    out: Path | None,
    calibration: Path | None,
) -> None:
    """List the serial ports; or list the servos on PORT, and write a first rig file.

    Nothing moves, and no file is ever replaced.
    """

    def tell(text: str) -> None:
        click.echo(printable(translate(text, language or "en")), err=True)

    with errors_in(language or "en"):
        if not (port or calibration):
            _list_ports(tell)
            return
        if out and os.path.lexists(out):
            raise ConfigError(f"{out} exists, and scan replaces no file. Give --out a new name.")
        rig_language, out = language or LANGUAGES[0], out or _FIRST_RIG
        if calibration:
            link = Link(protocol or "feetech", port or _LEROBOT_PORT, baud or _LEROBOT_BAUD)
            text = _calibrated_rig(calibration, link, bool(port), rig_language, tell)
            todo = f"Read it, then run: servoz check --config {out}"
        elif port and protocol:
            link = Link(protocol, port, baud or registry.protocol(protocol).baud)
            text = _scanned_rig(link, rig_language, tell)
            todo = f"Set its limits, then run: servoz check --config {out}"
        else:
            # One protocol's harmless question can be another's order to move.
            raise ConfigError(f"Say what is on the port with --protocol: {', '.join(_PROTOCOLS)}.")
        if _write_new(out, text):
            tell(f"Wrote {out}. {todo}")
        else:
            tell(f"{out} exists and was left as it is. Give --out a new name.")


def _list_ports(tell: _Tell) -> None:
    ports = registry.list_ports()
    for name, description in ports:
        click.echo(printable(f"{name}  {description}"))
    if ports:
        tell(f"Next: servoz scan PORT --protocol {'|'.join(_PROTOCOLS)}")
    else:
        tell("There is no serial port. Plug in the adapter or the board.")


def _scan(link: Link, tell: _Tell) -> list[int | str]:
    tell(f"Asking {link.port} at {link.baud} baud...")
    try:
        found = registry.scan(link)
    except DriverError as error:
        if not (isinstance(error, LinkLost) and error.cause is Loss.SILENT):
            raise InputError(str(error)) from None
        found = []
    if not found:
        raise InputError(
            f"Nothing on {link.port} answers as {link.protocol} at {link.baud} baud. Check the "
            "power and the wiring, or try another --baud. Servos that share an id drown each other."
        )
    for one in found:
        click.echo(printable(f"id {one.id}  {one.model}".rstrip()))
    return [one.id for one in found]


def _scanned_rig(link: Link, language: str, tell: _Tell) -> str:
    ids = _scan(link, tell)
    if link.protocol == "grbl":
        return table_rig(link, ids, language)
    if registry.protocol(link.protocol).pulses:
        # These boards cannot tell where a servo is plugged in, and each pin listed gets pulses.
        ids = [_USUAL_PIN if _USUAL_PIN in ids else ids[0]]
        guess = f"The file assumes one servo with id {ids[0]}: change that if it is elsewhere."
        tell(f"This board cannot tell where a servo is plugged in. {guess}")
    return servos_rig(link, ids, language)


def _calibrated_rig(path: Path, link: Link, asks: bool, language: str, tell: _Tell) -> str:
    """The arm need not be there: what is amiss on its port is only a warning."""
    if link.protocol not in ("feetech", "dynamixel"):
        raise ConfigError("A LeRobot arm is on feetech or dynamixel. Change --protocol.")
    calibration = read_calibration(path)
    notes = [f'"{name}" is no joint of the arm, and is left out.' for name in calibration.others]
    if not asks:
        notes.append(f"The file assumes the port {link.port}. `servoz scan` lists the ports.")
    else:
        try:
            ids = _scan(link, tell)
        except InputError as error:
            notes.append(str(error))
        else:
            notes += [
                f"Servo {motor.id} ({name}) does not answer. Check its cable and its id."
                for name, motor in calibration.motors.items()
                if motor.id not in ids
            ]
    for note in notes:
        tell(f"Warning: {note}")
    return arm_rig(link, calibration, language)


def _write_new(path: Path, text: str) -> bool:
    """False if the file exists."""
    try:
        path.touch(exist_ok=False)  # claims the name, so that no other file can be replaced
        try:
            write_atomically(path, text.encode())
        except OSError:
            path.unlink()
            raise
    except FileExistsError:
        return False
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}. Give another --out.") from None
    return True
