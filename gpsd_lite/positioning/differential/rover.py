"""Improves a single-point estimate with a base station's data, as far as that data allows, or says why not."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gpsd_lite.corrections.states import StateSource
from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.coordinates import geodetic_to_ecef, triple
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Baseline, BaseProblem, Mode
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.base import BaseData
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selector
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.dgps import Dgps
from gpsd_lite.positioning.differential.differences import Differences, Undifferenced, single_differences
from gpsd_lite.positioning.differential.rtk import Rtk
from gpsd_lite.positioning.differential.solution import DifferentialEstimate, RelativeSolution, RtkEpoch
from gpsd_lite.positioning.estimate import Estimate
from gpsd_lite.positioning.integrity import bounds, shifted
from gpsd_lite.positioning.snapshot import MAX_SIGMA_M

MAX_RTK_AGE_S = 30.0
MAX_DGPS_AGE_S = 60.0
MAX_RTK_M = 70_000.0  # beyond this the ionosphere differs by more than a float ambiguity can hide
MAX_DGPS_M = 300_000.0
_MISPLACED_M = 100.0  # typical residual of the base's own ranges at its stated position


class Rover:
    def __init__(self, store: Store, source: StateSource, settings: Settings) -> None:
        self._site: Site | None = None  # of the base
        self._rtk = Rtk(GpsTime(0, 0.0), static=settings.static)
        self._settings = settings
        self._source = source
        self._selector = Selector(store, source, dataclasses.replace(settings, elevation_mask=0.0))
        self._given_m = geodetic_to_ecef(settings.base_position) if settings.base_position else None
        self._dgps = Dgps(GpsTime(0, 0.0))
        self._sides: dict[tuple[Epoch, int], Undifferenced] = {}
        self._time: GpsTime | None = None
        self._ever_in_step = False

    def improve(self, estimate: Estimate, base: BaseData) -> Estimate:
        if estimate.mode is not Mode.THREE_D:
            return estimate
        improved = self._improve(estimate, base)
        return dataclasses.replace(estimate, base_problem=improved) if isinstance(improved, BaseProblem) else improved

    def _improve(self, estimate: Estimate, base: BaseData) -> Estimate | BaseProblem:
        observables = estimate.observables
        if isinstance(epochs := self._fresh_epochs(base, observables.time), BaseProblem):
            return epochs
        if isinstance(site := self._base_site(base, observables.time), BaseProblem):
            return site
        length_m = math.dist(site.ecef_m.tolist(), estimate.ecef_m.tolist())
        if length_m > MAX_DGPS_M:
            detail = f"The base is {length_m / 1000:.0f} km away, and {MAX_DGPS_M / 1000:.0f} km is the limit"
            return BaseProblem("base_too_far", f"{detail}: check its position, or choose a nearer one.")
        if isinstance(bases := self._prepare(epochs, site), BaseProblem):
            return bases
        differences = single_differences(observables, estimate.used, bases, length_m)
        relative, rtk = self._solve(differences, length_m) if differences else (None, None)
        if not (differences and relative and 0 < position_variance(relative.covariance) < MAX_SIGMA_M**2):
            detail = "Base and rover have too few signals in common: give both more sky, and the same systems."
            return BaseProblem("base_no_common_satellites", detail)
        enu_m = triple(site.axes.dot(observables.site.offset(relative.offset_enu_m) - site.ecef_m))
        return dataclasses.replace(
            DifferentialEstimate.of(estimate, site, rtk),
            offset_enu_m=relative.offset_enu_m,
            accuracy=bounds(*relative.covariance.diagonal().tolist()),
            integrity=shifted(estimate.integrity, relative.offset_enu_m - estimate.offset_enu_m),
            quality=relative.quality,
            baseline=Baseline(enu_m, differences.age_s, relative.ratio),
        )

    def _solve(self, differences: Differences, length_m: float) -> tuple[RelativeSolution | None, RtkEpoch | None]:
        self._dgps.smooth(differences)
        try:
            use_phase = self._settings.differential == "rtk" and length_m <= MAX_RTK_M
            fresh = differences.age_s <= MAX_RTK_AGE_S
            relative, rtk = self._rtk.solve(differences) if use_phase and fresh else (None, None)
            return relative or self._dgps.solve(differences), rtk
        except (np.linalg.LinAlgError, SolveError):
            self._rtk = Rtk(differences.time, static=self._settings.static)
            return None, None

    def _fresh_epochs(self, base: BaseData, now: GpsTime) -> dict[System, Epoch] | BaseProblem:
        epochs = {
            system: epoch
            for system, epoch in base.epochs.items()
            if epoch.time and abs(now - epoch.time) <= MAX_DGPS_AGE_S
        }
        if epochs:
            self._ever_in_step = True
            return epochs
        last = base.read_to
        if self._ever_in_step:
            return BaseProblem(
                "base_stale", f"Nothing from the base for {MAX_DGPS_AGE_S:.0f} s: check it and its link."
            )
        if last and abs(last - now) > MAX_DGPS_AGE_S:
            times = f"{last.calendar():%Y-%m-%d %H:%M} and the rover at {now.calendar():%Y-%m-%d %H:%M}"
            return BaseProblem("base_no_common_time", f"Base and rover have no time in common: the base is at {times}.")
        return BaseProblem(
            "base_silent", "No measurements from the base yet: it must send UBX-RXM-RAWX or RTCM 3 MSM4-7."
        )

    def _base_site(self, base: BaseData, now: GpsTime) -> Site | BaseProblem:
        position_m = self._given_m or (base.station and base.station.ecef_m)
        if position_m is None:
            detail = "The base has not sent its position (RTCM 1005) so far. If it never does, set --base-position."
            return BaseProblem("base_no_position", detail)
        if self._site is None or triple(self._site.ecef_m) != position_m or (self._time and now <= self._time):
            self._site, self._sides = Site.at(np.array(position_m)), {}
            self._rtk, self._dgps = Rtk(now, static=self._settings.static), Dgps(now)
        self._time = now
        return self._site

    def _prepare(self, epochs: dict[System, Epoch], site: Site) -> dict[Undifferenced, list[System]] | BaseProblem:
        """An old base epoch is prepared again when the orbits change: both sides must use the same ones."""
        known, self._sides = self._sides, {}
        systems: dict[Undifferenced, list[System]] = {}
        for system, epoch in epochs.items():
            key = (epoch, self._source.revision)
            if side := self._sides.get(key) or known.get(key) or self._side(epoch, site):
                if isinstance(side, BaseProblem):
                    return side
                self._sides[key] = side
                systems.setdefault(side, []).append(system)
        return systems

    def _side(self, epoch: Epoch, site: Site) -> Undifferenced | BaseProblem | None:
        selection = epoch.time and self._selector.select(epoch.signal_set, epoch.time, site.ecef_m.tolist())
        if not (epoch.time and selection and selection.signals):
            return None
        observables = Observables(epoch, epoch.time, selection, site)
        residuals_m = np.sort(observables.code_residual_m[selection.clock_index == 0])
        quarter = len(residuals_m) // 4
        if quarter and residuals_m[-1 - quarter] - residuals_m[quarter] > _MISPLACED_M:
            return BaseProblem(
                "base_position_wrong", "The base's own ranges put it far from its stated position: check it."
            )
        return Undifferenced(observables)
