"""What the daemon knows, for outputs to read."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gpsd_lite.config.table import Config
from gpsd_lite.gnss.fix import Fix, Reason, instant_of, known, no_fix
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.clock import TimeGate
from gpsd_lite.service.net.links import LinkState
from gpsd_lite.service.sources.receiver import Receiver
from gpsd_lite.storage.state import SavedStore
from gpsd_lite.version import __version__

if TYPE_CHECKING:
    from gpsd_lite.service.base_station.station import BaseStation


class Hub:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.fix = no_fix(Reason.NO_RECEIVER, "The daemon has just started and is looking for the receiver.")
        self.clock = TimeGate()  # its verdict is on `fix`
        self.receiver = Receiver(config.source)
        self.base = LinkState("base", config.base) if config.base else None
        self.station: BaseStation | None = None  # when we are the base
        if config.is_base:
            from gpsd_lite.service.base_station import station

            self.station = station.BaseStation(config)
        self.saved = SavedStore(config.state_dir)
        self.counters: Callable[[], dict[str, int]] = dict
        self.corrections: Callable[[], dict[str, Any] | None] = lambda: None  # their status
        self.outputs: dict[str, Callable[[], dict[str, Any]]] = {}  # each one's status, by its name
        self._time: GpsTime | None = None
        self._started_s = time.monotonic()

    def set_fix(self, fix: Fix) -> None:
        self.fix = fix
        if instant := instant_of(fix):
            self._time = instant[0]

    def summary(self) -> str:
        """The fix in a few words."""
        fix = self.fix
        if fix.reason:
            return f"no fix ({fix.reason}): {fix.detail}"
        satellites = f" from {fix.satellites.used} satellites" if fix.satellites else ""
        return f"{fix.mode} fix ({fix.quality}){satellites}"

    def status(self) -> dict[str, Any]:
        """The object on the `status` topic."""
        baseline, problem = self.fix.baseline, self.fix.base_problem
        base = self.base.status() if self.base else None
        if base:
            base = known(problem=problem and problem.detail, age_s=baseline and round(baseline.age_s, 2)) | base
        return known(
            name=self.config.name,
            version=__version__,
            uptime_s=round(time.monotonic() - self._started_s),
            mode=self.fix.mode.value,
            reason=self.fix.reason and self.fix.reason.value,
            warnings=[warning.reason.value for warning in self.fix.warnings] or None,
            receiver=self.receiver.status(),
            counters=self.counters(),
            store=self._store_status(),
            base=base,
            station=self.station and self.station.survey.status(),
            corrections=self.corrections(),
            outputs={name: status() for name, status in self.outputs.items()},
        )

    def _store_status(self) -> dict[str, Any]:
        store, file, now = self.saved.store, self.saved.file, self._time
        ages_s = None
        if now:
            in_use = ((satellite, store.ephemeris(satellite, now)) for satellite in sorted(store.ephemerides))
            ages_s = {satellite_name(satellite): round(now - each.toe) for satellite, each in in_use if each}
        return known(
            ephemerides=len(store.ephemerides),
            almanacs=len(store.almanacs),
            ionosphere=bool(store.ionosphere(now)) if now else None,
            ephemeris_age_s=ages_s,
            saves=file and file.saves,
            problem=file and file.problem,
        )
