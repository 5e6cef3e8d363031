"""`--source auto`: which serial devices may be a receiver."""

from __future__ import annotations

import fnmatch
import os
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports_linux import SysFS

DEVICES = Path("/dev")
UBLOX_VENDOR = 0x1546
UBLOX_RECEIVERS = range(0x01A4, 0x01B0)  # the same vendor makes modems
# PL2303, FT232, FT231X, CP210x and CH340, found on receiver boards and on much else.
BRIDGES = ((0x067B, 0x2303), (0x0403, 0x6001), (0x0403, 0x6015), (0x10C4, 0xEA60), (0x1A86, 0x7523))
_NAMES = ("ttyACM*", "ttyUSB*", "serial0")  # the last is a Raspberry Pi's header


class Candidate(NamedTuple):
    path: Path
    certain: bool  # otherwise it must first be heard to speak like a receiver
    born_ns: int  # tells a device from the one that had its name before


def candidates() -> list[Candidate]:
    """The certain ones first."""
    found = [Candidate(path, True, 0) for path in sorted(DEVICES.glob("serial/by-id/usb-u-blox*receiver*"))]
    named = {candidate.path.resolve() for candidate in found}
    names = os.listdir(DEVICES)  # noqa: PTH208
    for path in (DEVICES / name for pattern in _NAMES for name in sorted(fnmatch.filter(names, pattern))):
        try:
            born_ns, ids = path.lstat().st_ctime_ns, usb_ids(path)
        except OSError:
            continue
        if path.resolve() not in named and (ids is None or ids in BRIDGES or _is_ublox(ids)):
            found.append(Candidate(path, _is_ublox(ids), born_ns))
    return sorted(found, key=lambda candidate: not candidate.certain)


def is_native_usb(path: Path) -> bool:
    """The receiver's own USB port, on which the baud rate means nothing."""
    return _is_ublox(usb_ids(path))


def usb_ids(path: Path) -> tuple[int, int] | None:
    try:
        info = SysFS(str(path.resolve()))
    except (TypeError, ValueError):  # unplugged while it was being read
        return None
    return (info.vid, info.pid) if info.vid and info.pid else None


def _is_ublox(ids: tuple[int, int] | None) -> bool:
    return ids is not None and ids[0] == UBLOX_VENDOR and ids[1] in UBLOX_RECEIVERS
