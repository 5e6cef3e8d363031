"""An estimate, or the lack of one, as the Fix that users see."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from gpsd_lite.geometry.dop import dilution
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import azimuth_elevation_rad, ecef_to_geodetic, triple
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import (
    Accuracy,
    Clock,
    Dop,
    Fix,
    Integrity,
    IntegrityState,
    Mode,
    Quality,
    Reason,
    SatelliteCount,
    SatelliteView,
)
from gpsd_lite.gnss.satellites import System, satellite_name, system_of
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.selection import Selection
from gpsd_lite.positioning.estimate import Estimate, NoFix
from gpsd_lite.positioning.integrity import SIGMAS_95

_UNKNOWNS = 4  # of a fix: its position and its clock
_USELESS_MPS = 5.0  # a velocity that may be this far off cannot tell a parked car from one in traffic
#: How far each system's time strays from UTC beyond whole seconds, as one sigma. Their broadcast offsets are not used.
_FROM_UTC_S = {System.GPS: 5e-9, System.QZSS: 5e-9, System.GALILEO: 5e-9, System.BEIDOU: 30e-9, System.GLONASS: 200e-9}
_DOP_REVIEW_S = 20.0  # with the same satellites, DOP changes in its second decimal at most


class Publisher:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._key: object = None
        self._corrections: str | None = None
        self._geometry: tuple[Dop | None, SatelliteCount | None, int, System] = (None, None, 0, System.GPS)

    def fix(self, estimate: Estimate) -> Fix:
        observables, motion = estimate.observables, estimate.motion
        key = (observables.selection, estimate.used.tobytes(), estimate.mode, observables.time.tow_s // _DOP_REVIEW_S)
        if key != self._key:
            self._key, self._geometry, self._corrections = key, _geometry(estimate), _corrections(estimate)
        dop, count, reference_clock, system = self._geometry
        ecef_m = triple(estimate.ecef_m)
        lat_deg, lon_deg, height_m = ecef_to_geodetic(ecef_m)
        bias_s = estimate.clocks_m.item(reference_clock) / LIGHT_MPS
        accuracy, speed_mps, time_s = estimate.accuracy, _speed_bound_mps(estimate), _time_bound_s(estimate, system)
        return Fix(
            mode=estimate.mode,
            quality=estimate.quality,
            corrections=self._corrections if estimate.quality is Quality.SINGLE else None,
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            height_m=height_m,
            altitude_msl_m=height_m - undulation_m(lat_deg, lon_deg),
            ecef_m=ecef_m,
            velocity_enu_mps=triple(motion.velocity_enu_mps) if motion and speed_mps is not None else None,
            clock=Clock(bias_s, motion.drift_mps / LIGHT_MPS if motion and motion.drift_mps is not None else None),
            satellites=count,
            dop=dop,
            accuracy=accuracy
            and Accuracy(accuracy.horizontal_m, accuracy.vertical_m, accuracy.heading_deg, speed_mps, time_s),
            integrity=estimate.integrity,
            baseline=estimate.baseline,
            base_problem=estimate.base_problem,
            warnings=estimate.warnings,
            _instant=self._instant(observables.epoch, observables.time.plus(-bias_s)),
            _sky=partial(_sky, observables.epoch, observables.selection, estimate),
        )

    def no_fix(self, epoch: Epoch, why: NoFix) -> Fix:
        """Its time is the receiver's own, within milliseconds: there is no clock solution to correct it by."""
        return Fix(
            mode=Mode.NONE,
            satellites=SatelliteCount(0, epoch.signal_set.satellite_count),
            integrity=Integrity(IntegrityState.FAILED) if why.reason is Reason.INCONSISTENT_MEASUREMENTS else None,
            warnings=why.warnings,
            reason=why.reason,
            detail=why.detail,
            _instant=epoch.time and self._instant(epoch, epoch.time),
            _sky=partial(_sky, epoch, why.selection, None),
        )

    def _instant(self, epoch: Epoch, time: GpsTime) -> tuple[GpsTime, Utc]:
        """A leap second may fall between the receiver's reading and the corrected time."""
        return time, self._store.utc(time, epoch.leap_s, epoch.leap_confirmed)


def _geometry(estimate: Estimate) -> tuple[Dop | None, SatelliteCount, int, System]:
    """The DOP, the numbers of satellites, and the clock that is nearest to GPS time, with its system."""
    observables = estimate.observables
    used = np.flatnonzero(estimate.used)
    rows = list(dict(zip(observables.selection.satellite_index[used].tolist(), used.tolist(), strict=True)).values())
    try:
        dop = dilution(observables.gradient[rows], height_known=estimate.mode is Mode.TWO_D)
    except SolveError:
        dop = None
    count = SatelliteCount(len(rows), observables.epoch.signal_set.satellite_count)
    selection = observables.selection
    first = used[selection.clock_index[used].argmin()]
    system = system_of(selection.satellite.item(first))
    return None if estimate.mode is Mode.TIME else dop, count, selection.clock_index.item(first), system


def _speed_bound_mps(estimate: Estimate) -> float | None:
    """None where there is no velocity worth publishing."""
    if estimate.motion is None or estimate.mode is Mode.TIME:
        return None
    covariance = estimate.motion.covariance
    bound_mps = SIGMAS_95 * math.sqrt(abs(covariance.item(0, 0) + covariance.item(1, 1)))
    return bound_mps if bound_mps < _USELESS_MPS else None


def _time_bound_s(estimate: Estimate, system: System) -> float | None:
    """`system` is the one whose clock gave the time. The delay in the antenna's cable is not known, and not in it."""
    if estimate.clock_variance_m2 is None:
        return None
    return SIGMAS_95 * math.sqrt(abs(estimate.clock_variance_m2) / LIGHT_MPS**2 + _FROM_UTC_S[system] ** 2)


def _corrections(estimate: Estimate) -> str | None:
    """The service that corrects enough of the satellites in use to determine the fix, or else all of them."""
    selection = estimate.observables.selection
    used = set(selection.satellite[estimate.used].tolist())
    orbits = [model.correction for each, model in selection.models.items() if model.correction and each in used]
    served = (math.isfinite(selection.look_angles[each].ionosphere_sigma_m) for each in used)
    grid = [] if selection.combined else ["sbas"] * sum(served)
    return next((each[0] for each in (orbits, grid) if each and len(each) >= min(len(used), _UNKNOWNS)), None)


def _sky(epoch: Epoch, selection: Selection | None, estimate: Estimate | None) -> tuple[SatelliteView, ...]:
    strengths: dict[int, dict[str, float]] = {}
    for track, cn0_dbhz in zip(epoch.signal_set.tracks, epoch.cn0_dbhz.tolist(), strict=True):
        strengths.setdefault(track.satellite, {})[track.signal.band.name] = cn0_dbhz
    look_angles = selection.look_angles if selection else {}
    angles = {satellite: look[:2] for satellite, look in look_angles.items() if not math.isnan(look.azimuth_rad)}
    why_not = dict(selection.left_out) if selection else {}
    residuals_m: dict[int, float] = {}
    if estimate:
        azimuths, elevations = azimuth_elevation_rad(-estimate.observables.gradient)
        columns = (azimuths.tolist(), elevations.tolist(), estimate.residuals_m.tolist(), estimate.used.tolist())
        for signal, azimuth, elevation, residual_m, used in zip(
            estimate.observables.selection.signals, *columns, strict=True
        ):
            satellite = signal.satellite
            if satellite not in residuals_m:  # its first band speaks for it
                angles[satellite], residuals_m[satellite] = (azimuth, elevation), residual_m
                if not used:
                    faulty = satellite_name(satellite) in estimate.integrity.excluded
                    why_not[satellite] = "excluded" if faulty else "not_chosen"
    return tuple(
        SatelliteView(
            satellite_name(satellite),
            max((cn0_dbhz for cn0_dbhz in bands.values() if not math.isnan(cn0_dbhz)), default=None),
            tuple(bands),
            used=estimate is not None and satellite not in why_not,
            why_not=why_not.get(satellite, None if estimate else "no_fix"),
            azimuth_deg=math.degrees(angles[satellite][0]) if satellite in angles else None,
            elevation_deg=math.degrees(angles[satellite][1]) if satellite in angles else None,
            residual_m=residuals_m.get(satellite),
        )
        for satellite, bands in sorted(strengths.items())
    )
