"""`servoz run`."""

from __future__ import annotations

import os
import signal
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.audio import portaudio
from controller.cli.streams import detach_stderr
from controller.memory import importing

if TYPE_CHECKING:
    from controller.rig.settings import SecondOpinionMode
    from controller.service.session import Session


@click.command()
@click.option("--config", type=Path, required=True, metavar="RIG", help="The rig file.")
@click.option(
    "--input", "recording", type=Path, metavar="FILE", help="Hear this, not the microphone."
)
@click.option("--hands-free", is_flag=True, help="Listen all the time, with no button.")
@click.option("--no-microphone", is_flag=True, help="Serve only the rig's remote: front ends.")
@click.option("--simulate", is_flag=True, help="Drive simulated devices, not the ports.")
@click.option("--dry-run", is_flag=True, help="Show the bytes; open no port and move nothing.")
@click.option(
    "--second-opinion",
    type=click.Choice(("off", "doubt", "always"), case_sensitive=False),
    help="When Whisper is asked, in place of the rig file's setting.",
)
@click.option("--json", "as_json", is_flag=True, help="One JSON object for each event.")
def command(
    config: Path,
    recording: Path | None,
    hands_free: bool,
    no_microphone: bool,
    simulate: bool,
    dry_run: bool,
    second_opinion: SecondOpinionMode | None,
    as_json: bool,
) -> None:
    """Listen for commands, and carry them out.

    Hold the space bar and speak, unless the rig file names a button. Ctrl-C and SIGTERM stop all
    motion and end; SIGHUP reloads the rig file.
    """
    if no_microphone and (recording or hands_free):
        raise click.UsageError("--no-microphone excludes --input and --hands-free. Give only one.")
    detach_stderr()
    with ExitStack() as parts:
        start = None
        if not (recording or no_microphone):
            with portaudio.loading_meanwhile(), importing():
                from controller.service.head_start import HeadStart, live_rig

                start = HeadStart(live_rig(config, second_opinion, hands_free), os.isatty(0))
            parts.enter_context(start)
        with importing():
            from controller.cli.view import open_view
            from controller.service.session import Session

        view = parts.enter_context(open_view(as_json, packets=dry_run))
        session = Session(
            config, view, simulate=simulate, dry_run=dry_run, second_opinion=second_opinion
        )
        obey_signals(session)
        if start:
            session.run_live(start, hands_free)
        elif recording:
            session.run_recordings([recording])
        else:
            session.run_without_microphone()
    if recording and session.failed:
        raise SystemExit(1)


def obey_signals(session: Session) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT):
        signal.signal(number, lambda *_: session.end())
    signal.signal(signal.SIGHUP, lambda *_: session.reload())
    # Ctrl-Z would leave a machine running with nobody listening.
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)
