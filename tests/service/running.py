"""`servoz run` in a process of its own, with simulated servos on a pty and a stand-in systemd."""

import json
import os
import pty
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from controller.rig.load import load_rig
from firmware_bridge import registry

RIG = """\
language: {language}
default_device: motor 1
links:
  bus: {{protocol: dynamixel, port: {port}}}
devices:
  motor 1:
    link: bus
    turn:
      right: {{id: 1, min: -170, max: 170, speed: {speed}}}
"""
CLIP_GOAL = (1, 45)  # the servo and the degrees that the demo's first clip asks for


def until(condition: Callable[[], object], what: Callable[[], object] = str) -> None:
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline, what()
        time.sleep(0.005)


class Running:
    """`extra` is appended to the rig file. With `terminal`, `type` presses keys.

    A `rig_text` takes the place of RIG. Its one link is "bus", with PORT for its port.
    """

    def __init__(
        self,
        env: Mapping[str, str],
        *arguments: object,
        extra: str = "",
        language: str = "pt-BR",
        speed: float = 300,
        terminal: bool = False,
        rig_text: str = "",
    ) -> None:
        self._cleanup = cleanup = ExitStack()
        self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.config, port = self.folder / "rig.yaml", self.folder / "port"
        text = rig_text.replace("PORT", str(port))
        text = text or RIG.format(language=language, port=port, speed=speed)
        self.config.write_text(text + extra)
        rig = load_rig(self.config)
        self.servos = registry.create_simulator(rig.links["bus"], rig.channels("bus"))
        cleanup.enter_context(self.servos.serve(port))
        systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(str(self.folder / "notify"))
        cleanup.callback(systemd.shutdown, socket.SHUT_RD)
        self._keys, keyboard = pty.openpty()
        cleanup.callback(self.hang_up)
        variables = {"NOTIFY_SOCKET": str(self.folder / "notify"), "WATCHDOG_USEC": "2000000"}
        command = [sys.executable, "-m", "controller", "run", "--json", "--config", self.config]
        self.started_at = time.monotonic()
        self.process = subprocess.Popen(
            [*map(str, command), *map(str, arguments)],
            env={**env, **variables},
            stdin=keyboard if terminal else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        os.close(keyboard)
        cleanup.enter_context(self.process)
        cleanup.callback(self.process.kill)
        self.output = _collected(self.process.stdout or ())
        self.log = _collected(self.process.stderr or ())
        self.messages = _collected(iter(lambda: systemd.recv(4096).decode(), ""))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        return [event for event in map(json.loads, self.output) if event["event"] == "verdict"]

    def until(self, condition: Callable[[], object]) -> None:
        until(condition, lambda: "".join(self.log + self.output))

    def until_ready(self, times: int = 1) -> None:
        self.until(lambda: self.messages.count("READY=1") >= times)

    def until_logged(self, text: str, times: int = 1) -> None:
        self.until(lambda: "".join(self.log).count(text) >= times)

    def servo(self, id: int) -> Any:
        return self.servos.motor(next(one for one in self.servos.channels if one.id == id))

    def until_goal(self, id: int, degrees: float) -> None:
        self.until(lambda: abs(self.servo(id).goal - degrees) < 0.1)

    def type(self, keys: bytes) -> None:
        os.write(self._keys, keys)

    def hang_up(self) -> None:
        keys, self._keys = self._keys, -1
        if keys >= 0:
            os.close(keys)

    def status(self, field: str) -> int:
        """A number of /proc/PID/status, such as VmRSS in KiB."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{field}:"))


def _collected(lines: Iterable[str]) -> list[str]:
    collected: list[str] = []

    def collect() -> None:
        with suppress(OSError, ValueError):  # closed under us
            for line in lines:
                collected.append(line)

    threading.Thread(target=collect, daemon=True).start()
    return collected
