"""Delays, start-up, idle CPU and memory of `servoz run`, with a virtual microphone and simulated
servos on a pty. The commands are synthetic speech.

python -m benchmarks.latency
"""

from __future__ import annotations

import tempfile
import threading
import time
from itertools import takewhile
from pathlib import Path

import click
import numpy as np

from controller.audio.files import read_audio
from controller.audio.resample import Samples
from controller.cli.demo import CLIPS
from controller.dialogue.events import Event, Packet
from controller.frontends.controller import Controller
from controller.frontends.voice.setup import prepare
from controller.listening.listener import BUTTON_BLOCK_S
from controller.listening.segmenter import Segmenter
from controller.rig.load import load_rig
from firmware_bridge import registry
from firmware_bridge.simulators.device import Simulator
from tests.audio.virtual_microphone import NAME, VirtualMicrophone
from tests.service.running import RIG, Running

RATE = 16_000
SOUND_DB = 30  # the last sound is the last 10 ms within this much of the loudest
LISTENING = f"listening: {{microphone: {NAME}, tones: false}}\n"
ARM = (Path(__file__).parents[1] / "examples/so-101.yaml").read_text("utf-8")
ARM = ARM.replace("/dev/ttyACM0", "PORT")
ARM_CLIP = CLIPS[0].with_name("en-raise.opus")
KEPT_S = 28


def goal_time(servos: Simulator) -> float | None:
    """When the first new goal was wholly received, which is a little after its first byte."""
    return next((one.time_s for one in servos.take_records() if one.event == "goal"), None)


def report(name: str, delays_s: list[float], tries: int) -> None:
    median, high, worst = 1000 * np.percentile(delays_s or [np.nan], (50, 99, 100))
    print(
        f"{name}: median {median:.1f} ms, 99th percentile {high:.1f}, worst {worst:.1f} "
        f"({len(delays_s)} of {tries} tries)"
    )


def after_release(commands: dict[str, Samples], tries: int) -> None:
    """From the arrival of the block that ends the release's margin."""
    delays: dict[str, list[float]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        config, port = Path(folder) / "rig.yaml", Path(folder) / "port"
        config.write_text(RIG.format(language="pt-BR", port=port, speed=300))
        rig = load_rig(config)
        segmenter = Segmenter(prepare(rig, hands_free=False).recognizer, hands_free=False)
        servos = registry.create_simulator(rig.links["bus"], rig.channels("bus"))
        block = np.zeros(round(BUTTON_BLOCK_S * RATE), np.float32)
        events: list[Event] = []
        with servos.serve(port), Controller(rig, on_event=events.append) as controller:
            controller.wait_idle()
            for name, clip in list(commands.items()) * tries:
                list(segmenter.hear(np.zeros(2 * RATE, np.float32)))
                segmenter.press()
                list(segmenter.hear(clip))
                segmenter.release()
                events.clear()
                heard = None
                while not heard:
                    arrived_at = time.monotonic()
                    heard = next(segmenter.hear(block), None)
                controller.hear(heard.recognition)
                controller.wait_idle()
                if packets := [event for event in events if isinstance(event, Packet)]:
                    delays[name].append(packets[0].time_s - arrived_at)
    for name, measured in delays.items():
        report(f"Release and margin to first byte, {name}", measured, tries)


def last_sound_at(microphone: VirtualMicrophone, clip: Samples) -> float:
    """Plays the clip, while a second listener on the same microphone notes the time."""
    until_s = time.monotonic() + len(clip) / RATE + 1.5
    player = threading.Timer(0.2, microphone.play, (clip, RATE))
    player.start()
    timed = ((time.monotonic(), level) for level in microphone.levels())
    levels = list(takewhile(lambda one: one[0] < until_s, timed))
    player.join()
    least = max(level for _, level in levels) / 10 ** (SOUND_DB / 20)
    return max(at for at, level in levels if level > least)


def hands_free(microphone: VirtualMicrophone, commands: dict[str, Samples], tries: int) -> None:
    delays: dict[str, list[float]] = {name: [] for name in commands}
    with Running(microphone.env, "--hands-free", extra=LISTENING) as run:
        run.until_ready()
        time.sleep(1)
        for name, clip in list(commands.items()) * tries:
            run.servos.take_records()
            sound_at = last_sound_at(microphone, clip)
            if sent_at := goal_time(run.servos):
                delays[name].append(sent_at - sound_at)
        for name, measured in delays.items():
            report(f"Last sound to goal packet, hands-free, {name}", measured, tries)


def starts(microphone: VirtualMicrophone, tries: int) -> None:
    """A first start has no cache."""
    delays: dict[str, list[float]] = {"First start": [], "Start": []}
    for _ in range(tries):
        with tempfile.TemporaryDirectory() as cache:
            for measured in delays.values():
                env = microphone.env | {"SERVOZ_CACHE": cache}
                with Running(env, extra=LISTENING, terminal=True, rig_text=ARM) as run:
                    run.until_ready()
                    measured.append(time.monotonic() - run.started_at)
    for name, measured in delays.items():
        report(f"{name} of the arm, to the first block of audio", measured, tries)


def idle_and_memory(microphone: VirtualMicrophone, idle_s: float) -> None:
    """The peak comes after a command, and after the half minute of audio that is kept."""
    for name, text, clip in (("one servo", "", CLIPS[0]), ("the arm", ARM, ARM_CLIP)):
        with Running(microphone.env, extra=LISTENING, rig_text=text) as warm_up:
            warm_up.until_ready()
        with Running(microphone.env, extra=LISTENING, terminal=True, rig_text=text) as run:
            run.until_ready()
            time.sleep(1)
            before_s = cpu_seconds(run.process.pid)
            time.sleep(idle_s)
            share = (cpu_seconds(run.process.pid) - before_s) / idle_s
            run.type(b" ")
            microphone.play(read_audio(clip, RATE)[0], RATE)
            run.type(b" ")
            run.until(lambda: run.verdicts)
            time.sleep(max(2, run.started_at + KEPT_S - time.monotonic()))
            print(f"Idle, with the button up, {name}: {share:.2%} of a core")
            print(f"Peak memory of run, {name}: {run.status('VmHWM') / 1024:.1f} MiB")


def cpu_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def failures(microphone: VirtualMicrophone) -> None:
    for name, fail, mend in (
        ("ended", microphone.unplug, microphone.plug),
        ("frozen", microphone.freeze, microphone.thaw),
        ("all zeros", microphone.mute, microphone.hiss),
    ):
        with Running(microphone.env, extra=LISTENING, terminal=True) as run:
            run.until_logged("Ouvindo")
            time.sleep(0.5)
            failed_at = time.monotonic()
            fail()
            run.until_logged("microfone")
            print(f"A microphone that is {name}: noticed in {time.monotonic() - failed_at:.2f} s")
            mend()


@click.command(help=__doc__)
@click.option("--tries", type=click.IntRange(1), default=10, help="Twenty times as many releases.")
def main(tries: int) -> None:
    # The second undoes the first, so that the servo never reaches its limit.
    paths = {"eleven words": CLIPS[0], "one word": CLIPS[2]}
    commands = {name: read_audio(path, RATE)[0] for name, path in paths.items()}
    after_release(commands, 20 * tries)
    with VirtualMicrophone() as microphone, tempfile.TemporaryDirectory() as folder:
        # An installed program starts from compiled bytecode.
        microphone.env.pop("PYTHONDONTWRITEBYTECODE", None)
        microphone.env.setdefault("PYTHONPYCACHEPREFIX", f"{folder}/bytecode")
        microphone.env["SERVOZ_CACHE"] = f"{folder}/cache"
        microphone.plug()
        hands_free(microphone, commands, tries)
        idle_and_memory(microphone, idle_s=3 * tries)
        starts(microphone, tries)
        failures(microphone)


if __name__ == "__main__":
    main()
