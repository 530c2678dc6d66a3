"""The systemd unit that runs one rig, with no more privilege than it needs."""

from __future__ import annotations

import grp
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import controller
from controller.errors import ConfigError
from controller.frontends.remote.secrets import SERVICE_STATE, token_path
from controller.rig.listening import Button
from controller.rig.remote import Remote
from controller.rig.settings import Rig
from controller.speech.second_opinion import store

LOG_FOLDER = Path("/var/log/servoz")
_FIRST_FREE_PORT = 1024
_BIND_LOW = "CAP_NET_BIND_SERVICE"
_HIDDEN = [Path(top) for top in ("/home", "/root", "/run/user", "/tmp", "/var/tmp")]

_UNIT = """\
[Unit]
Description=servoz voice controller
# DeviceAllow= can only name the serial drivers that are already loaded.
Wants={modules}
After={modules} sound.target
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
ExecReload=/bin/kill -HUP $MAINPID
WatchdogSec=10
# SIGTERM rather than SIGABRT, so that motion is stopped if the program can still do it.
WatchdogSignal=SIGTERM
TimeoutStopSec=5
Restart=on-failure
RestartSec=2
# Status 2 is a mistake in the rig file, which a restart cannot mend.
RestartPreventExitStatus=2
SyslogIdentifier=servoz

DynamicUser=yes
SupplementaryGroups={groups}
DevicePolicy=closed
{devices}
LogsDirectory=servoz
StateDirectory=servoz
CacheDirectory=servoz
UMask=0027
ProtectSystem=strict
ProtectHome=tmpfs
{files}
{network}

CapabilityBoundingSet={capabilities}
NoNewPrivileges=yes
LockPersonality=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
RestrictNamespaces=yes
RestrictRealtime=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallFilter=~@privileged
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
"""


def unit_for(rig: Rig, microphone: bool = True) -> str:
    kinds = dict.fromkeys(_device_kinds(rig, microphone))
    modules = ["usbserial", "cdc_acm", *(["rfcomm"] if "rfcomm" in kinds else [])]
    # Variables are expanded in arguments but not in the program's path, hence "$$" in one only.
    rig_path = _quoted(rig.path.absolute()).replace("$", "$$")
    command = f"{_quoted(Path(sys.executable))} -I -X utf8 -m controller run --config {rig_path}"
    files = [f"BindReadOnlyPaths={_quoted(folder)}" for folder in _hidden_folders(rig)]
    if rig.log and not rig.log.path.absolute().is_relative_to(LOG_FOLDER):
        files.append(f"BindPaths={_quoted(rig.log.path.absolute().parent)}")
    if rig.second_opinion != "off":
        files.append(f'Environment="{store.VARIABLE}={_quoted(store.home())[1:]}')
    # systemd reads each secret as root, and shows its copy to this service alone.
    files += [f"LoadCredential={n}:{_quoted(path)[1:-1]}" for n, path in _credentials(rig).items()]
    http = rig.remote and rig.remote.http
    binds_low = http and http.port < _FIRST_FREE_PORT
    return _UNIT.format(
        modules=" ".join(f"modprobe@{module}.service" for module in modules),
        command=command if microphone else f"{command} --no-microphone",
        groups=" ".join(filter(_is_group, _groups(rig, microphone))),
        devices="\n".join(f"DeviceAllow=char-{kind} rw" for kind in kinds),
        files="".join(f"{line}\n" for line in files),
        network="\n".join(_network(rig.remote)),
        capabilities=f"{_BIND_LOW}\nAmbientCapabilities={_BIND_LOW}" if binds_low else "",
    )


def warnings_for(rig: Rig, microphone: bool = True) -> list[str]:
    """What works from a terminal, and would not under the unit."""
    warnings = []
    if microphone and not rig.listening.button and not rig.listening.hands_free:
        outcome = "listen hands-free" if rig.listening.hands_free is None else "not start"
        warnings.append(
            f"A service has no terminal, so it will {outcome}. "
            'For push-to-talk, add "button: {gpio: 17}" under "listening:".'
        )
    if rig.log and not rig.log.path.absolute().is_relative_to(LOG_FOLDER):
        warnings.append(
            f"The service's user may be unable to write {rig.log.path}. "
            f'Use "log: {LOG_FOLDER}/commands.jsonl".'
        )
    warnings += [
        f'This machine has no group "{group}", so the service may be unable to open such devices. '
        "Give them a group by a udev rule, and print the unit again."
        for group in _groups(rig, microphone)
        if not _is_group(group)
    ]
    for path in (*_hidden_folders(rig), *_files(rig), *_second_opinion(rig)):
        needed = stat.S_IXOTH if path.is_dir() else stat.S_IROTH
        if path.exists() and not path.stat().st_mode & needed:
            warnings.append(
                f"The service's user cannot read {path}. "
                "Keep the rig's files in /etc/servoz, readable by all."
            )
    if rig.second_opinion != "off" and not (store.home() / store.MANIFEST).exists():
        warnings.append(
            f"The second opinion is not installed in {store.home()}. "
            "Run: servoz second-opinion install"
        )
    warnings += [
        f"There is no {path}, so the service will not start. Put it there."
        for path in _credentials(rig).values()
        if not os.path.lexists(path)
    ]
    http = rig.remote and rig.remote.http
    if http and "http-token" not in _credentials(rig):
        warnings.append(
            f"The service will make its token in {SERVICE_STATE / token_path(rig).name}."
        )
    return warnings


def _ports(rig: Rig) -> list[Path]:
    names = [link.port for link in rig.links.values()] + [one.cts for one in _buttons(rig)]
    return [Path(os.path.realpath(name)) for name in names if name]


def _device_kinds(rig: Rig, microphone: bool) -> Iterator[str]:
    """As /proc/devices names them. Behind an alias, an unplugged port may be of any usual kind."""
    yield from ["alsa"] if microphone else []
    yield from ("ttyUSB", "ttyACM", "ttyAMA", "ttyS")
    for port in _ports(rig):
        if port.is_char_device():
            yield from _drivers_of(os.major(port.stat().st_rdev))
        elif kind := re.fullmatch(r"/dev/(tty[A-Za-z]\w*?|rfcomm)[0-9]+", str(port), re.ASCII):
            yield kind[1]
    if any(button.gpio is not None for button in _buttons(rig)):
        yield "gpiochip"
    if any(button.key for button in _buttons(rig)):
        yield "input"


def _drivers_of(major: int) -> list[str]:
    with suppress(OSError):
        characters = Path("/proc/devices").read_text().partition("Block devices")[0]
        return re.findall(rf"(?m)^ *{major} ((?!tty$)[\w-]+)$", characters)
    return []


def _groups(rig: Rig, microphone: bool) -> list[str]:
    groups = ["audio", "dialout"] if microphone else ["dialout"]
    for port in _ports(rig):
        with suppress(OSError, KeyError):
            if port.is_char_device() and port.stat().st_gid:
                groups.append(port.group())
    if any(button.gpio is not None for button in _buttons(rig)):
        groups.append("gpio")
    if any(button.key for button in _buttons(rig)):
        groups.append("input")
    return list(dict.fromkeys(groups))


def _is_group(name: str) -> bool:
    """systemd does not start a unit that names a missing one."""
    try:
        return bool(grp.getgrnam(name))
    except KeyError:
        return False


def _network(remote: Remote | None) -> list[str]:
    if remote is None:
        return ["PrivateNetwork=yes", "IPAddressDeny=any", "RestrictAddressFamilies=AF_UNIX"]
    http, mqtt = remote.http, remote.mqtt
    lines = ["RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6"]
    # Anyone may call a server that is not on loopback, and a broker's name may lead anywhere.
    broker = _address(mqtt.host) if mqtt else "localhost"
    if broker and not (http and _address(http.host) != "localhost"):
        peers = " ".join(dict.fromkeys(("localhost", broker)))
        lines += ["IPAddressDeny=any", f"IPAddressAllow={peers}"]
    if http and not mqtt:  # paho binds a port of any number, to wake its own thread
        lines += ["SocketBindDeny=any", f"SocketBindAllow=tcp:{http.port}"]
    return lines


def _address(host: str) -> str | None:
    """As IPAddressAllow= takes it; None for a name."""
    try:
        return "localhost" if host == "localhost" or ip_address(host).is_loopback else host
    except ValueError:
        return None


def _credentials(rig: Rig) -> dict[str, Path]:
    http, mqtt = (rig.remote.http, rig.remote.mqtt) if rig.remote else (None, None)
    files: dict[str, Path | None] = {}
    if http:
        token = token_path(rig) if os.path.lexists(token_path(rig)) else None
        files |= {"http-token": token, "http-certificate": http.certificate, "http-key": http.key}
    if mqtt:
        files |= {"mqtt-password": mqtt.password_file, "mqtt-ca": mqtt.ca_file}
        files |= {"mqtt-certificate": mqtt.certificate, "mqtt-key": mqtt.key}
    return {name: path.absolute() for name, path in files.items() if path}


def _second_opinion(rig: Rig) -> list[Path]:
    """Its folder, and all in it that is read."""
    home = store.home()
    return [] if rig.second_opinion == "off" else [home, *sorted(home.glob("[!.]*"))]


def _buttons(rig: Rig) -> list[Button]:
    return [button for button in (rig.listening.button, rig.listening.stop_button) if button]


def _files(rig: Rig) -> list[Path]:
    return [
        path.absolute() for path in (rig.path, rig.grammar, rig.model) if isinstance(path, Path)
    ]


def _hidden_folders(rig: Rig) -> list[Path]:
    """Those that the program needs, where the sandbox would hide them."""
    folders = {Path(sys.prefix), Path(sys.base_prefix), Path(controller.__file__).parents[1]}
    folders |= {path.parent for file in _files(rig) for path in (file, file.resolve())}
    folders |= {path for home in _second_opinion(rig)[:1] for path in (home, home.resolve())}
    hidden = {folder for folder in folders if any(map(folder.is_relative_to, _HIDDEN))}
    return sorted(folder for folder in hidden if not hidden.intersection(folder.parents))


def _quoted(path: Path) -> str:
    """One word of a unit file. Mounts have no escape that works for these few characters."""
    text = str(path)
    if not text.isprintable() or any(letter in text for letter in '"\\:'):
        raise ConfigError(
            f"A unit file cannot name {text!r}: it holds a quote, a colon, a backslash or a "
            "control character. Move it to a plainer path, such as /etc/servoz."
        )
    return '"' + text.replace("%", "%%") + '"'
