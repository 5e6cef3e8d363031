"""The base's epochs: which are fresh enough, how often they come, and their observables."""

from __future__ import annotations

import dataclasses
import statistics
from collections import deque
from collections.abc import Mapping

from gpsd_lite.corrections.states import StateSource
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import BaseProblem, FixWarning, WarningReason
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.base import BaseData
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selector
from gpsd_lite.observables.site import Site
from gpsd_lite.observables.slips import SlipDetector
from gpsd_lite.positioning.differential.differences import Undifferenced
from gpsd_lite.positioning.differential.glonass import GlonassCalibration

MAX_AGE_S = 60.0
_LATE_S = 10.0  # on top of two intervals: more than a caster and a mobile link take
_INTERVALS = 9  # of which the median counts
_KEPT = 12  # prepared epochs: well over one for each system


class BaseEpochs:
    def __init__(self, store: Store, source: StateSource, settings: Settings) -> None:
        self._source = source
        self._selector = Selector(store, source, dataclasses.replace(settings, elevation_mask=0.0))
        self._slips = SlipDetector()
        self._marked: dict[Epoch, Epoch] = {}  # the current ones, and the same with their slips marked
        self._prepared: dict[Epoch, tuple[int, Site, GlonassCalibration, Undifferenced | None]] = {}
        self.latest: GpsTime | None = None  # the time of its newest epoch, when `fresh` was last called
        self._intervals_s: deque[float] = deque(maxlen=_INTERVALS)

    @property
    def interval_s(self) -> float:
        """Between its epochs, as the rover meets them."""
        return statistics.median_low(self._intervals_s) if self._intervals_s else 0.0

    def fresh(self, base: BaseData, now: GpsTime) -> dict[Epoch, list[System]] | BaseProblem:
        """Each with the systems that it speaks for. Call it at every epoch of the rover."""
        epochs: dict[Epoch, list[System]] = {}
        for system, epoch in base.epochs.items():
            if epoch.time and abs(now - epoch.time) <= MAX_AGE_S:
                epochs.setdefault(epoch, []).append(system)
        if not epochs:
            return self._why_none(base.read_to, now)
        latest = max(epoch.time for epoch in epochs if epoch.time)
        if self.latest and latest > self.latest:
            self._intervals_s.append(latest - self.latest)
        self.latest = latest
        in_order = sorted(epochs, key=lambda epoch: epoch.time or now)
        self._marked = {each: self._marked.get(each) or self._slips.mark(each, each.time or now) for each in in_order}
        return {self._marked[epoch]: systems for epoch, systems in epochs.items()}

    def lateness(self, now: GpsTime) -> FixWarning | None:
        if not (self.latest and self._intervals_s) or now - self.latest <= 2 * self.interval_s + _LATE_S:
            return None
        detail = f"The base sends every {self.interval_s:.2g} s, but its latest data is {now - self.latest:.0f} s old"
        return FixWarning(WarningReason.BASE_LATE, f"{detail}: check it and its link.")

    def prepare_all(
        self, epochs: Mapping[Epoch, list[System]], site: Site, glonass: GlonassCalibration
    ) -> dict[Undifferenced, list[System]]:
        prepared = ((self.prepare(epoch, site, glonass), systems) for epoch, systems in epochs.items())
        return {each: systems for each, systems in prepared if each}

    def prepare(self, epoch: Epoch, site: Site, glonass: GlonassCalibration) -> Undifferenced | None:
        """An old epoch is prepared again when the orbits change: rover and base must use the same ones."""
        revision, known = self._source.revision, self._prepared.pop(epoch, None)
        if known and known[0] == revision and known[1] is site and known[2] == glonass:
            prepared = known[3]
        else:
            selection = epoch.time and self._selector.select(epoch.signal_set, epoch.time, site.ecef_m.tolist())
            prepared = None
            if epoch.time and selection and selection.signals:
                prepared = Undifferenced(Observables(epoch, epoch.time, selection, site), glonass)
        self._prepared[epoch] = revision, site, glonass, prepared
        if len(self._prepared) > _KEPT:
            del self._prepared[next(iter(self._prepared))]
        return prepared

    def _why_none(self, read_to: GpsTime | None, now: GpsTime) -> BaseProblem:
        if self.latest:
            return BaseProblem("base_stale", f"Nothing from the base for {MAX_AGE_S:.0f} s: check it and its link.")
        if read_to and abs(read_to - now) > MAX_AGE_S:
            times = f"{read_to.calendar():%Y-%m-%d %H:%M} and the rover at {now.calendar():%Y-%m-%d %H:%M}"
            return BaseProblem("base_no_common_time", f"Base and rover have no time in common: the base is at {times}.")
        detail = "No measurements from the base yet: it must send UBX-RXM-RAWX, or RTCM 3 MSM or 1001-1012."
        return BaseProblem("base_silent", detail)
