"""Our receiver as gpsd's clients know it: the one device, and the replies that describe it."""

from __future__ import annotations

import datetime as dt
from typing import Any

from gpsd_lite.formats import gpsd
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.hub import Hub

_SEEN_GPS = _BINARY = 1


class Device:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._activated: str | None = None
        self._polled: tuple[Fix | None, bytes] = (None, b"")

    @property
    def path(self) -> str:
        return self._hub.receiver.link.address[-gpsd.MAX_PATH :]

    def came_or_went(self) -> bool:
        """Since this was last asked."""
        if changed := self._hub.receiver.link.connected != bool(self._activated):
            self._activated = None if self._activated else _host_time()
        return changed

    def report(self) -> dict[str, Any]:
        receiver = self._hub.receiver
        if not receiver.link.connected:
            return gpsd.report("DEVICE", path=self.path, activated=0)
        return gpsd.report(
            "DEVICE",
            path=self.path,
            driver="u-blox",
            subtype=receiver.identity and str(receiver.identity),
            activated=self._activated or _host_time(),
            flags=_SEEN_GPS,
            native=_BINARY,
            bps=receiver.baud or 0,  # gpsd-py3 wants one from every device
            parity="N",
            stopbits=1,
            cycle=receiver.interval_s or 1.0,
        )

    def listing(self) -> dict[str, Any]:
        return gpsd.report("DEVICES", devices=[self.report()] if self._hub.receiver.link.connected else [])

    def poll(self, *, watching: bool) -> bytes:
        fix = self._hub.fix
        if not watching:
            return gpsd.line(gpsd.report("POLL", time=fix.time or _host_time(), active=0, tpv=[], gst=[], sky=[]))
        if self._polled[0] is not fix:
            reports = {"tpv": [gpsd.tpv(fix, self.path)], "gst": [], "sky": [gpsd.sky(fix, self.path)]}
            self._polled = fix, gpsd.line(gpsd.report("POLL", time=fix.time or _host_time(), active=1, **reports))
        return self._polled[1]


def _host_time() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
