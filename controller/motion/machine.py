"""The one way to the motors. Every interlock is in here, so no front end can forget one."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import Self

from controller.motion.jobs import Job, LinkState
from controller.motion.link_thread import LinkThread
from controller.motion.plan import Jog, Plan
from controller.motion.reports import Packet, Problem, Refused, Report, State
from controller.motion.schedule import CLOSED, Schedule
from controller.rig.settings import Rig
from firmware_bridge import registry
from firmware_bridge.driver import Purpose

DRY_RUN_SPEEDUP = 1000.0
CLOSE_S = 20.0
THREAD_TURN_S = 0.001


class Machine:
    """Any thread may call it, and only `wait_idle`, `reload` and leaving it ever wait.

    `simulate` puts a simulated device on a pty in place of each link's port. `dry_run` opens no
    port, and its moves take no time. Entering starts the links; leaving stops motion first.
    """

    def __init__(self, rig: Rig, simulate: bool = False, dry_run: bool = False) -> None:
        self._simulate, self._dry_run = simulate, dry_run
        self._schedule = Schedule(self._adapted(rig), self._report)
        self._subscribers: list[Callable[[Report], None]] = []
        self._threads: dict[str, tuple[LinkThread, ExitStack]] = {}
        self._rewiring = threading.Lock()  # reloads and the ending take turns
        self._barred: str | None = "not_started"
        self._stops = 0

    def __enter__(self) -> Self:
        # A link's thread may have to wait this long for the interpreter, several times a stop.
        sys.setswitchinterval(min(sys.getswitchinterval(), THREAD_TURN_S))
        try:
            self._open_links()
        except BaseException:
            self.close()
            raise
        self._barred = None
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def rig(self) -> Rig:
        return self._schedule.rig

    def subscribe(self, receiver: Callable[[Report], None]) -> None:
        """It is called inside the Machine's lock, so it must only pass the report on."""
        self._subscribers.append(receiver)

    def run(self, number: int, plan: Plan, rehearse: bool = False) -> Job:
        """Check the whole plan, and queue it unless this is a rehearsal. Raises Refused."""
        with self._schedule.changed:
            if self._barred:
                raise Refused(self._barred)
            for reason in self._schedule.inhibitions.values():
                raise Refused("inhibited", reason=reason)
            job = self._schedule.vet(number, plan)
            if not rehearse:
                self._schedule.add(job)
            return job

    def stop(
        self,
        number: int | None = None,
        devices: Collection[str] | None = None,
        cut_power: bool = True,
    ) -> None:
        """Jump every queue, and hold these devices or all. With a number, its end is reported."""
        with self._schedule.changed:
            if self._barred in ("not_started", "closed"):
                raise Refused(self._barred)
            self._stops += 1
            names = [device.name for device in self.rig.devices.values()]
            self._schedule.stop(
                [n for n in names if devices and n in devices] or names, number, None, cut_power
            )

    def inhibit(self, source: str, reason: str | None) -> None:
        """Stop what moves, and refuse every plan until this source gives None as its reason.

        The links that are open lose their homing at the start. That of a later one waits.
        """
        schedule = self._schedule
        with schedule.changed:
            if reason is None:
                if schedule.inhibitions.pop(source, None):
                    schedule.changed.notify_all()
                return
            for link in schedule.links.values():
                link.was_stopped = True
            if schedule.inhibitions.get(source) != reason:
                schedule.inhibitions[source] = reason
                self._halt()
            schedule.changed.notify_all()

    def end_jogs(self) -> None:
        with self._schedule.changed:
            self._schedule.end_jogs([device.name for device in self.rig.devices.values()])

    def renew_jog(self, job: Job, seconds: float) -> bool:
        """Let a jog that is still running end this long from now. False if it has ended."""
        with self._schedule.changed:
            now_s, is_jog = time.monotonic(), isinstance(job.plan[-1], Jog)
            if alive := job in self._schedule.jobs and is_jog and now_s < job.jog_until_s:
                job.jog_until_s = now_s + seconds
            return alive

    @property
    def state(self) -> State:
        schedule = self._schedule
        with schedule.changed:
            devices, links = self.rig.devices.values(), schedule.links
            released = schedule.tracker.released
            return State(
                schedule.tracker.positions(devices),
                self.moving,
                {
                    name: problem
                    for name, link in links.items()
                    if (problem := link.trouble or next(iter(link.silent.values()), None))
                },
                tuple(schedule.inhibitions.values()),
                frozenset(
                    device.name
                    for device in (devices if released else ())
                    if any(released.intersection(joint.addresses) for joint in device.motors)
                ),
                self._stops,
            )

    @property
    def moving(self) -> frozenset[str]:
        """As in `state`, at little cost."""
        schedule = self._schedule
        with schedule.changed:
            halting = [stop.halting for stop in schedule.stops]
            return frozenset(schedule.moving_devices().union(*halting))

    @property
    def stops(self) -> int:
        """As in `state`, at no cost."""
        return self._stops

    def places(self, device: str) -> dict[str, float]:
        """Where its joints were sent, which unlike their readings has no sag in it."""
        with self._schedule.changed:
            found, nominal = self.rig.device(device), self._schedule.tracker.situation.positions
            return {
                joint.name: joint.position(nominal)
                for joint in (found.motors if found else ())
                if all(address in nominal for address in joint.addresses)
            }

    @property
    def healthy(self) -> bool:
        """Every link's thread still turns, connected or not. Feed a watchdog only then."""
        now_s = time.monotonic()
        threads = [thread for thread, _ in list(self._threads.values())]
        turning = all(one.thread.is_alive() and now_s < one.due_at_s for one in threads)
        return self._barred == "reloading" or (turning and self._barred is None)

    def wait_idle(self, timeout_s: float | None = None) -> bool:
        """Wait until each link has been tried, and every plan and stop has ended."""
        schedule = self._schedule

        def is_idle() -> bool:
            tried = all(link.tried for link in schedule.links.values())
            return tried and not (schedule.jobs or schedule.stops)

        with schedule.changed:
            return schedule.changed.wait_for(is_idle, timeout_s)

    def reload(self, rig: Rig) -> None:
        """Stop motion, and go on with another rig. Links that it has unchanged are left alone."""
        with self._rewiring:
            self._rewire(self.rig, self._adapted(rig))

    def close(self) -> None:
        """Stop what moves, then free the ports. Servos keep their torque, and lamps stay lit."""
        with self._schedule.changed:
            self._barred = "closed"
            self._halt()
        with self._rewiring:
            self._retire(list(self._threads))

    def _rewire(self, old: Rig, new: Rig) -> None:
        schedule = self._schedule
        with schedule.changed:
            if self._barred:
                return
            self._barred = "reloading"
            self._halt()
        self._retire([name for name in self._threads if _wiring(old, name) != _wiring(new, name)])
        with schedule.changed:
            schedule.changed.wait_for(lambda: not schedule.stops)
            schedule.rig = new
            schedule.links = {name: schedule.links[name] for name in self._threads}
            schedule.tracker.situation.histories = {
                name: history
                for name, history in schedule.tracker.situation.histories.items()
                if (was := old.device(name)) and (now := new.device(name))
                if [(j.name, j.drives) for j in was.motors]
                == [(j.name, j.drives) for j in now.motors]
            }
            for thread, _ in self._threads.values():
                thread.measure_slack()
            if self._barred == "reloading":
                self._open_links()
                self._barred = None

    def _halt(self) -> None:
        self._stops += 1
        if moving := self._schedule.moving_devices():
            self._schedule.stop(sorted(moving), cut_power=False)

    def _adapted(self, rig: Rig) -> Rig:
        if not self._dry_run:
            return rig
        links = {name: replace(link, speedup=DRY_RUN_SPEEDUP) for name, link in rig.links.items()}
        return replace(rig, links=links, log=None)

    def _open_links(self) -> None:
        rig, schedule = self.rig, self._schedule
        for name in [n for n in rig.links if rig.channels(n) and n not in self._threads]:
            link, channels, simulator, cleanup = (
                rig.links[name],
                rig.channels(name),
                None,
                ExitStack(),
            )
            is_real = not (self._dry_run or self._simulate or link.protocol == "simulated")
            if self._dry_run:
                simulator = registry.create_simulator(link, channels)
            elif self._simulate and link.protocol != "simulated":
                from tempfile import TemporaryDirectory

                port = Path(cleanup.enter_context(TemporaryDirectory(prefix="servoz-")), "port")
                cleanup.enter_context(registry.create_simulator(link, channels).serve(port))
                link = replace(link, port=str(port), boot_s=0.0)
            driver = registry.create_driver(link, channels, partial(self._wrote, name), simulator)
            with schedule.changed:
                schedule.links[name] = LinkState(Problem("connecting", {"link": name}))
                remembers = is_real and rig.protocol(name).homes
                thread = LinkThread(name, driver, schedule, self._report, remembers)
                self._threads[name] = thread, cleanup
            thread.thread.start()

    def _retire(self, names: list[str]) -> None:
        schedule = self._schedule
        with schedule.changed:
            for name in names:
                link = schedule.links[name]
                link.retiring = True
                if link.trouble and not schedule.is_stopping(name):
                    link.interrupt()  # it may be waiting for a board to start, or homing
                link.wake.set()
            schedule.changed.notify_all()
        deadline_s = time.monotonic() + CLOSE_S
        for name in names:
            if entry := self._threads.pop(name, None):
                entry[0].thread.join(max(0.0, deadline_s - time.monotonic()))
                entry[1].close()
        with schedule.changed:
            for name in names:
                schedule.link_down(name, CLOSED)

    def _wrote(self, link: str, data: bytes, purpose: Purpose) -> None:
        if purpose is not Purpose.POLL:
            self._report(Packet(link, purpose.value, bytes(data), time.monotonic()))

    def _report(self, report: Report) -> None:
        for receiver in self._subscribers:
            receiver(report)


def _wiring(rig: Rig, link: str) -> object:
    """All that a link's driver was made from. Limits matter only to a board that stores them."""
    if link not in rig.links:
        return None
    channels = rig.channels(link)
    stored = set(map(astuple, channels)) if rig.protocol(link).stores_limits else None
    return rig.links[link], set(channels), stored
