"""`--shm`: time samples for the shared-memory refclock of ntpd or chrony.

The segment is System V memory, which Python's standard library cannot attach, so the C library does it.
"""

from __future__ import annotations

import asyncio
import ctypes
import errno
import os
import sysconfig
from pathlib import Path
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.fix import known
from gpsd_lite.service.clock import TimeSample
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import LinkError, LinkState
from gpsd_lite.service.outputs.output import Output

FIRST_KEY = 0x4E545030  # "NTP0"
FIRST_OPEN_UNIT = 2  # by convention, those below are root's alone
PRECISION = -1  # log2 s, as gpsd states it for time that comes in messages
DYNAMIC_USERS = range(61184, 65520)  # systemd's
_CREATE = 0o1000
_FAILED = ctypes.c_void_p(-1).value
_TIME_T: Any = ctypes.c_int64 if sysconfig.get_config_var("SIZEOF_TIME_T") == 8 else ctypes.c_int32

_libc = ctypes.CDLL(None, use_errno=True)
_libc.shmget.argtypes = ctypes.c_int, ctypes.c_size_t, ctypes.c_int
_libc.shmat.argtypes, _libc.shmat.restype = (ctypes.c_int, ctypes.c_void_p, ctypes.c_int), ctypes.c_void_p
_libc.shmdt.argtypes = (ctypes.c_void_p,)


class ShmTime(ctypes.Structure):
    """ntpd's struct shmTime."""

    _fields_ = (
        ("mode", ctypes.c_int),
        ("count", ctypes.c_int),
        ("true_s", _TIME_T),
        ("true_us", ctypes.c_int),
        ("host_s", _TIME_T),
        ("host_us", ctypes.c_int),
        ("leap", ctypes.c_int),
        ("precision", ctypes.c_int),
        ("samples", ctypes.c_int),
        ("valid", ctypes.c_int),
        ("true_ns", ctypes.c_uint),
        ("host_ns", ctypes.c_uint),
        ("spare", ctypes.c_int * 8),
    )

    def write(self, sample: TimeSample) -> None:
        """In mode 1, a reader discards a sample during which the count changed."""
        self.mode, self.valid = 1, 0
        self.count += 1
        self.true_s, self.true_us = divmod(round(sample.true_unix_s * 1e6), 1_000_000)
        self.host_s, self.host_us = divmod(round(sample.host_unix_s * 1e6), 1_000_000)
        self.true_ns, self.host_ns = 1000 * self.true_us, 1000 * self.host_us
        self.leap, self.precision = sample.leap_indicator, PRECISION
        self.count += 1
        self.valid = 1


def find_segment(unit: int, *, create: bool) -> int:
    """Its id. Raises LinkError with the cause and the cure."""
    permissions = 0o666 if unit >= FIRST_OPEN_UNIT else 0o600
    found: int = _libc.shmget(FIRST_KEY + unit, ctypes.sizeof(ShmTime), 0o600 | (_CREATE | permissions) * create)
    if found < 0:
        raise LinkError(_explain(unit))
    return found


def is_open_to_all(unit: int) -> bool:
    rows = (line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines())
    return any(key == str(FIRST_KEY + unit) and permissions.endswith(("6", "7")) for key, _, permissions, *_ in rows)


def _explain(unit: int) -> str:
    number = ctypes.get_errno()
    if number == errno.ENOENT:
        return (
            f"there is no shared memory of unit {unit} yet: is ntpd or chronyd running, with a refclock on that unit?"
        )
    if number == errno.EACCES:
        return f"no permission to write to unit {unit}: use a unit from {FIRST_OPEN_UNIT} up, and for chrony perm=0666"
    return f"cannot use the shared memory of unit {unit}: {os.strerror(number)}"


class ShmOutput(Output):
    name = "shm"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        assert self.config.shm is not None
        self._unit = self.config.shm
        self._link = LinkState("shm", f"NTP{self._unit}")
        # systemd removes a dynamic user's segments when the service stops, and ntpd would go on reading the dead one.
        self._may_create = os.geteuid() not in DYNAMIC_USERS
        self._sent = self._refused = 0

    async def open(self) -> None:
        """Monitors look for segments only when they start."""
        self._write(None)

    def offer(self, result: Result) -> None:
        if sample := self.hub.clock.sample:
            written = self._write(sample)
            self._sent, self._refused = self._sent + written, self._refused + (not written)

    async def run(self) -> None:
        await asyncio.Event().wait()

    def status(self) -> dict[str, Any]:
        return self._link.status() | known(samples=self._sent, dropped=self._refused, withheld=self.hub.clock.withheld)

    def _write(self, sample: TimeSample | None) -> bool:
        """The segment is looked up each time, since it may have been removed and made anew."""
        try:
            if (address := _libc.shmat(find_segment(self._unit, create=self._may_create), None, 0)) == _FAILED:
                raise LinkError(_explain(self._unit))
        except LinkError as error:
            self._link.down(str(error))
            return False
        if sample:
            ShmTime.from_address(address).write(sample)
        _libc.shmdt(address)
        if not self._link.connected:
            self._link.up()
        return True
