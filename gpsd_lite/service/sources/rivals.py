"""Who or what keeps us from a serial port, and the cure."""

from __future__ import annotations

import contextlib
import errno
import grp
import os
from collections.abc import Iterator
from pathlib import Path

from gpsd_lite.service.net.listening import STOP_GPSD

PROCESSES = Path("/proc")
ACTIVE_CONSOLES = Path("/sys/class/tty/console/active")

_CONSOLE_CURE = "in raspi-config, under Interface Options and Serial Port, turn the login shell off, then reboot"
_CURES = {
    "gpsd": f"stop it with {STOP_GPSD}, and set USBAUTO=false in /etc/default/gpsd",
    "ModemManager": "stop it with sudo systemctl disable --now ModemManager",
    "agetty": f"that is a login console: {_CONSOLE_CURE}",
    "gpsd-lite": "stop the other one first; if it is the service, with sudo systemctl stop gpsd-lite",
}


def known_rival(path: Path) -> str | None:
    """A reason to keep off a port even though it could be opened."""
    with contextlib.suppress(OSError):
        if path.resolve().name in ACTIVE_CONSOLES.read_text().split():
            return f"{path} is the login console: {_CONSOLE_CURE}"
    return next(
        (_held(path, name, process) for name, process in _processes() if name in _CURES and _holds(process, path)), None
    )


def holder(path: Path) -> str | None:
    """Any other process that has it open, as far as we may see."""
    return next((_held(path, name, process) for name, process in _processes() if _holds(process, path)), None)


def explain_refusal(path: Path, code: int | None) -> str:
    """Why opening it failed with this errno."""
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV):
        return f"{path} is not there: plug the receiver in, or name its device with --source"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {path}: {_permission_cure(path, code)}"
    if code in (errno.EBUSY, errno.EAGAIN):
        # Other users' open files are hidden from us, but the usual suspects can be seen running.
        suspect = next((name for name, _ in _processes() if name in _CURES and name != "agetty"), None)
        guess = (
            f"probably by {suspect}: {_CURES[suspect]}" if suspect else f"find out by what with sudo fuser -v {path}"
        )
        return holder(path) or f"{path} is in use, {guess}"
    return f"cannot use {path} as a serial port ({os.strerror(code or errno.ENOTTY)})"


def _permission_cure(path: Path, code: int) -> str:
    if code == errno.EPERM:
        return "a sandbox forbids it; for the service, add a DeviceAllow line with sudo systemctl edit gpsd-lite"
    try:
        group = grp.getgrgid(path.stat().st_gid).gr_name
    except (OSError, KeyError):
        group = "dialout"
    if group in ("tty", "root"):
        return f"it should belong to the group dialout; if it is a login console, {_CONSOLE_CURE}"
    return f"join its group with sudo usermod -aG {group} $USER, then log in again"


def _held(path: Path, name: str, process: Path) -> str:
    return f"{path} is held by {name} (process {process.name}): {_CURES.get(name, 'stop that program')}"


def _processes() -> Iterator[tuple[str, Path]]:
    for process in PROCESSES.glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if process.name != str(os.getpid()):
                yield (process / "comm").read_text(errors="replace").strip(), process


def _holds(process: Path, path: Path) -> bool:
    """A pseudo-terminal's maker keeps it open too, so one that holds the other end is no rival."""
    try:
        targets = {descriptor.readlink() for descriptor in (process / "fd").iterdir()}
    except OSError:
        return False
    return path.resolve() in targets and not any(target.name == "ptmx" for target in targets)
