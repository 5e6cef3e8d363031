"""The port, the model, its messages, the link and the sky."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

from gpsd_lite.config.addresses import is_recording
from gpsd_lite.config.table import Config
from gpsd_lite.engine.conditions import TROUBLES
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.fix import Fix, Mode, Reason, instant_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.checks import Finding
from gpsd_lite.service.net.links import LinkError, first_to_end
from gpsd_lite.service.sources.bauds import FULL_LOAD, IMPOSSIBLE_LOAD
from gpsd_lite.service.sources.live import LiveSource
from gpsd_lite.service.sources.receiver import Receiver
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording

SILENT_S = 8.0  # long enough to have asked at every baud rate
LISTEN_S = 15.0
WATCH_S = 60.0  # of fixes: the accuracy must first shrink below the error, and that then last for 20 s
ORBITS_S = 40.0  # before the first fix
STRONG_DBHZ = 30  # weaker signals seldom yield an ephemeris
ENOUGH_SATELLITES = 4


async def check_receiver(config: Config) -> list[Finding]:
    if is_recording(config.source):
        return _check_recording(config, config.source)
    probe = _Probe(config)
    try:
        await first_to_end(LiveSource(config).connect(probe, probe.receiver), probe.listen())
    except LinkError as error:
        if not probe.fix:
            return [Finding(False, "port", str(error))]
        return [*probe.findings(), Finding(False, "port", str(error))]
    return list(probe.findings())


def _check_recording(config: Config, path: Path) -> list[Finding]:
    last, fixes, watch = None, 0, _WarningWatch()
    try:
        recording = Recording(path)
        engine = NavigationEngine(config.settings, timetable=read_timetable(navigation_files(config.nav, recording)))
        for last in (fix for chunk in recording for fix in engine.feed(chunk)):
            watch.note(last)
            fixes += last.mode is not Mode.NONE
            if fixes and watch.long_enough:
                break
    except GpsdLiteError as error:
        return [Finding(False, "recording", str(error))]
    why = last or engine.diagnose()
    text = "gives a fix" if fixes else f"gives no fix ({why.reason}): {why.detail}"
    return [Finding(bool(fixes), "recording", f"{path} {text}"), *watch.findings.values()]


class _WarningWatch:
    def __init__(self) -> None:
        self.findings: dict[str, Finding] = {}
        self.long_enough = False
        self._first: GpsTime | None = None

    def note(self, fix: Fix) -> None:
        self.findings |= {
            each.reason: Finding(False, "warning", f"{each.detail} ({each.reason})") for each in fix.warnings
        }
        if fix.reason in (None, Reason.INCONSISTENT_MEASUREMENTS) and (instant := instant_of(fix)):
            self._first = self._first or instant[0]
            self.long_enough = abs(instant[0] - self._first) >= WATCH_S


class _Probe:
    """Stands in for the daemon."""

    def __init__(self, config: Config) -> None:
        self.receiver = Receiver(config.source)
        self.fix: Fix | None = None
        self._engine = NavigationEngine(config.settings)
        self._watch = _WarningWatch()
        self._has_claim = config.position is not None or config.height is not None

    def connected(self, address: object) -> None:
        self.receiver.up(address)

    async def feed(self, data: bytes) -> None:
        self.receiver.hear(data, time.time())
        for self.fix in self._engine.feed(data):  # noqa: B020
            self.receiver.note_epoch(self.fix)
            self._watch.note(self.fix)

    def lost(self, problem: str) -> None:
        raise LinkError(problem)

    async def listen(self) -> None:
        receiver = self.receiver
        while not await receiver.until(lambda: receiver.link.connected, 0.1):
            pass
        if await receiver.until(lambda: receiver.heard_s > 0, SILENT_S):
            await receiver.until(lambda: receiver.problem or self._has_heard_all(), LISTEN_S)
            if self._has_claim and self._has_heard_all():
                await receiver.until(lambda: self._watch.findings or self._watch.long_enough, ORBITS_S + WATCH_S)

    def _has_heard_all(self) -> bool:
        counters = self._engine.counters
        return bool(counters["epochs"] > 3 and counters["subframes"] and self.receiver.bytes_per_s)

    def findings(self) -> Iterator[Finding]:
        receiver = self.receiver
        yield Finding(True, "port", f"{receiver.link.address} is open")
        if receiver.heard_s < 0:
            yield Finding(False, "receiver", "it is silent (receiver_silent): check its power, and that TX goes to RX")
            return
        if receiver.identity:
            yield Finding(True, "model", str(receiver.identity))
        if self.fix is None:
            why = self._engine.diagnose()
            yield Finding(False, "raw data", f"{receiver.problem or why.detail} ({why.reason})")
            return
        yield self._raw_data(self.fix)
        if (load := receiver.load) and load < IMPOSSIBLE_LOAD:
            cure = "" if load <= FULL_LOAD else ", too much: leave baud and passive unset, or lower the rate"
            yield Finding(not cure, "link", f"{load:.0%} of {receiver.baud} baud is in use{cure}")
        strong = sum((view.cn0_dbhz or 0) >= STRONG_DBHZ for view in self.fix.sky)
        cure = "" if strong >= ENOUGH_SATELLITES else ", too few: give the antenna a view of the sky, and a few minutes"
        yield Finding(not cure, "sky", f"{strong} of {len(self.fix.sky)} satellites reach {STRONG_DBHZ} dB-Hz{cure}")
        for key, value in receiver.condition().items():
            if isinstance(value, str):
                yield Finding(value == "ok", key, TROUBLES[key].get(value, "the receiver reports no trouble"))
        yield from self._watch.findings.values()

    def _raw_data(self, fix: Fix) -> Finding:
        if self.receiver.problem:
            return Finding(False, "raw data", self.receiver.problem)
        if fix.sky and not self._engine.counters["subframes"]:
            cure = self._engine.how_to_get_orbits
            cure += ". A u-blox is set up for you unless passive is set; if it was, the signals are too weak"
            return Finding(False, "raw data", f"measurements arrive but no navigation data (no_subframes): {cure}")
        interval_s = self.receiver.interval_s
        return Finding(True, "raw data", "measurements arrive" + (f" at {1 / interval_s:.3g} Hz" if interval_s else ""))
