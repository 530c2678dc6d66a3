"""The `servoz` command. Each sub-command is the `command` of the module that bears its name."""

from __future__ import annotations

import atexit
import gc
import importlib
import io
import os
import sys

import click

from controller.errors import ConfigError, ServozError
from controller.memory import importing
from controller.neighbours import find_own_packages

_COMMANDS = (
    "demo", "run", "send", "check", "phrases", "scan", "recognize", "inspect", "enroll", "adapt",
    "train", "evaluate", "second-opinion", "htk", "service", "doctor", "devices",
)  # fmt: skip


class _LazyGroup(click.Group):
    """Imports only the sub-command that runs, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        with importing():
            module = importlib.import_module(f"controller.cli.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except ServozError as error:
            click.echo(str(error), err=True)
            ctx.exit(error.status)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="servoz")
def servoz() -> None:
    """An offline voice controller for servomechanisms. Try `servoz demo` first."""


def main() -> None:
    # Idle BLAS threads spin at start-up, and cost more CPU than a minute of recognition.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(10_000)  # the default searches the imports for garbage a hundred times over
    atexit.register(gc.freeze)  # nor is there any need to search as the process ends
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        find_own_packages()
    except ImportError as error:
        click.echo(str(error), err=True)
        sys.exit(ConfigError.status)
    servoz(prog_name="servoz")
