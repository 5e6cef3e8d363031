"""Keeps a false ephemeris from winning, whether it was heard now or saved by an earlier run.

Successive sets of one satellite agree within metres. A new set that contradicts the one in use is its rival: it is
held back until the ranges prefer it, and neither is saved meanwhile.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.fix import FixWarning, Reason, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation.store import Store
from gpsd_lite.positioning.estimate import Estimate

_AGREE_M = 10.0  # in range, beside the accuracy that each set states; real sets agree within 2 m, and at worst 7
_COMPARABLE_S = 7320.0  # further from its toe, a set is too poor to judge the next by
_EARTH_RADIUS_M = 6.38e6
_PREFERENCE_M = 5.0  # a rival must fit the range better by this much, which is more than code noise
_PREFERRED_EPOCHS = 3  # in a row
_REFUTED_M = 50.0  # the residual of an excluded satellite that reflections seldom explain
_JUDGES = 5  # satellites without a rival that make a checked position by themselves
_FRAME_S = 30.0  # after so long, a false message would have been followed by the true one
_SPOOFED_SATELLITES = 4


@dataclass(slots=True)
class _Rival:
    ephemeris: Ephemeris
    heard: GpsTime
    preferred_epochs: int = 0


class EphemerisCheck:
    def __init__(self, store: Store) -> None:
        self._store = store
        for sets in list(store.ephemerides.values()):  # earlier releases saved rivals side by side
            if len(sets) > 1 and _contradict(sets[-2], sets[-1], _first_use(sets[-1])):
                for each in sets:
                    store.discard(each)
        self._restored = {each for sets in store.ephemerides.values() for each in sets}  # and not heard since
        self._rivals: dict[int, _Rival] = {}
        self._refuted: set[int] = set()  # satellites whose range is far from what their set in use predicts
        self._trusted_since: dict[int, GpsTime] = {}  # when each satellite's line of agreeing sets began

    def take(self, new: Ephemeris) -> None:
        """Adds the set to the store, unless it contradicts one that was heard in this run and fits the ranges."""
        satellite, time = new.satellite, _first_use(new)
        if new.message == "almanac":
            self._store.add(new)
            return
        self._restored.discard(new)
        in_use = self._store.ephemeris(satellite, time)
        rival = self._rivals.get(satellite)
        if in_use is None:
            self._trusted_since[satellite] = time
        elif in_use not in self._restored and satellite not in self._refuted and _contradict(in_use, new, time):
            if rival is None or rival.ephemeris != new:
                self._rivals[satellite] = _Rival(new, time)
                self._withhold()
            return
        self._adopt(new, time)

    def review(self, result: Result, time: GpsTime) -> tuple[FixWarning, ...]:
        """Lets an epoch's ranges decide what is in doubt."""
        estimate = result.estimate
        if not (self._rivals or (estimate and self._is_telling(estimate))):
            return ()
        residuals_m = _residuals_m(estimate) if estimate else {}
        used = set(estimate.observables.selection.satellite[estimate.used].tolist()) if estimate else set()
        self._refuted -= residuals_m.keys()
        self._refuted |= {each for each in residuals_m.keys() - used if abs(residuals_m[each]) > _REFUTED_M}
        outlasted = estimate is not None and len(used - self._rivals.keys()) < _JUDGES and self._have_outlasted(time)
        for satellite, rival in list(self._rivals.items()):
            in_use = self._store.ephemeris(satellite, time)
            if not rival.ephemeris.covers(time):
                del self._rivals[satellite]
                continue
            if in_use and estimate and satellite in residuals_m:
                residual_m = residuals_m[satellite]
                change_m = _range_m(rival.ephemeris, estimate.ecef_m, time) - _range_m(in_use, estimate.ecef_m, time)
                preferred = abs(residual_m - change_m) < abs(residual_m) - _PREFERENCE_M
            else:
                preferred = result.fix.reason is Reason.INCONSISTENT_MEASUREMENTS
            rival.preferred_epochs = (rival.preferred_epochs + 1) * preferred
            unopposed = in_use is None or abs(time - in_use.toe) > _COMPARABLE_S
            if unopposed or outlasted or rival.preferred_epochs >= _PREFERRED_EPOCHS:
                self._adopt(rival.ephemeris, time)
        self._withhold()
        if len(self._rivals) < _SPOOFED_SATELLITES:
            return ()
        detail = f"{len(self._rivals)} satellites send orbits that contradict their earlier ones, which stay in use."
        return (FixWarning(WarningReason.SPOOFING, detail),)

    def _is_telling(self, estimate: Estimate) -> bool:
        return bool(estimate.integrity.excluded) or not self._refuted.isdisjoint(
            estimate.observables.selection.satellites
        )

    def _have_outlasted(self, time: GpsTime) -> bool:
        """Where no ranges can decide, the rivals win together once most have lasted longer than the sets in use."""
        lasted = [
            time - rival.heard > max(_FRAME_S, rival.heard - self._trusted_since.get(satellite, rival.heard))
            for satellite, rival in self._rivals.items()
        ]
        return 2 * sum(lasted) > len(lasted)

    def _adopt(self, new: Ephemeris, time: GpsTime) -> None:
        """What contradicts it goes, and so does a restored set that would be chosen in its place."""
        store, satellite = self._store, new.satellite
        store.add(new)
        self._trusted_since.setdefault(satellite, time)
        was_in_doubt = satellite in store.withheld
        for known in store.ephemerides[satellite]:
            if (was_in_doubt or known in self._restored) and _contradict(known, new, time):
                store.discard(known)
                self._refuted.discard(satellite)
                self._trusted_since[satellite] = time
        while (chosen := store.ephemeris(satellite, time)) in self._restored and chosen.message == new.message:
            store.discard(chosen)
        if was_in_doubt:
            if (rival := self._rivals.get(satellite)) and rival.ephemeris.message == new.message:
                del self._rivals[satellite]
            self._withhold()

    def _withhold(self) -> None:
        self._store.withhold(self._refuted | self._rivals.keys())


def _first_use(ephemeris: Ephemeris) -> GpsTime:
    return ephemeris.sent if ephemeris.sent and ephemeris.covers(ephemeris.sent) else ephemeris.toe


def _contradict(old: Ephemeris, new: Ephemeris, time: GpsTime) -> bool:
    """Whether a receiver on the Earth could see them differ by more than their errors. Nothing is expected of an
    unhealthy satellite, which may be manoeuvring."""
    if old == new or not (old.healthy and new.healthy and old.covers(time)) or abs(time - old.toe) > _COMPARABLE_S:
        return False
    return _range_difference_m(old, new, time) > _AGREE_M + old.accuracy_m + new.accuracy_m


def _range_difference_m(old: Ephemeris, new: Ephemeris, time: GpsTime) -> float:
    """The most by which the two sets' pseudoranges differ anywhere on the Earth."""
    (*old_m, old_clock_s), (*new_m, new_clock_s) = satellite_state(old, time), satellite_state(new, time)
    radius_m = math.hypot(*new_m)
    radial_m = radius_m - math.hypot(*old_m)
    across_m = math.sqrt(max(0.0, math.dist(old_m, new_m) ** 2 - radial_m**2))
    return abs(radial_m - LIGHT_MPS * (new_clock_s - old_clock_s)) + across_m * _EARTH_RADIUS_M / radius_m


def _range_m(ephemeris: Ephemeris, ecef_m: Floats, time: GpsTime) -> float:
    """Only for the difference between two sets, in which the travel time cancels."""
    *satellite_m, clock_s = satellite_state(ephemeris, time)
    return float(np.linalg.norm(satellite_m - ecef_m)) - LIGHT_MPS * clock_s


def _residuals_m(estimate: Estimate) -> dict[int, float]:
    """Each satellite's smallest, since an ephemeris is wrong for all of its signals."""
    pairs = zip(estimate.observables.selection.satellite.tolist(), estimate.residuals_m.tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: -abs(pair[1])))
