"""An epoch's measurements against what the models predict at an assumed position.

    pseudorange = distance + Earth rotation − satellite clock + code bias + ionosphere + troposphere + receiver clock

What is left over, the residual, is the receiver's clock less the error of the assumed position along the line of
sight. Every estimator starts from here.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from gpsd_lite.corrections.states import SatelliteModel
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models import troposphere
from gpsd_lite.observables import noise
from gpsd_lite.observables.selection import Selection
from gpsd_lite.observables.site import Site

_ONES = np.ones(3)
_NO_STEP = np.zeros(4)


class Observables:
    """Arrays with one element per signal of the selection, which must not be empty. It never changes."""

    def __init__(
        self, epoch: Epoch, time: GpsTime, selection: Selection, site: Site, antenna_height_m: float = 0.0
    ) -> None:
        """The site is that of the mark, and the antenna stands so far above it."""
        self.epoch = epoch
        self.time = time
        self.selection = selection
        self.site = site
        self.pseudorange_m = _pseudoranges_m(epoch, selection)
        self._states = states = selection.states(time, self.pseudorange_m)
        self.satellite_ecef_m = states[:, :3]  # when the signal left
        self.satellite_clock_m = states[:, 3]

        away_m = (site.ecef_m - self.satellite_ecef_m).dot(site.axes.T)
        place = site.place
        if antenna_height_m:
            away_m[:, 2] += antenna_height_m
            place = place._replace(height_m=place.height_m + antenna_height_m)
        self.antenna: Geodetic = place
        self.distance_m: Floats = np.sqrt((away_m * away_m).dot(_ONES))
        #: How each range grows as the receiver moves east, north and up: minus the line of sight.
        self.gradient: Floats = away_m / self.distance_m[:, np.newaxis]
        self.sin_elevation: Floats = -self.gradient[:, 2]
        self.slant = troposphere.slant_factor(self.sin_elevation)
        self.troposphere_m = self.slant * troposphere.zenith_delay_m(place, time.week)
        self.ionosphere_m: Floats = selection.ionosphere_m + selection.ionosphere_mps * (time - selection.reviewed)
        #: The part of the prediction that code and phase have in common.
        self.path_m: Floats = self.distance_m + states[:, :4].dot(self.site.rotation_less_clock) + self.troposphere_m
        #: Its gradient: rising by a metre also takes up to 3 mm off the troposphere's delay.
        self.path_gradient: Floats = self.gradient.copy()
        self.path_gradient[:, 2] -= self.troposphere_m / troposphere.SCALE_HEIGHT_M
        self.code_residual_m: Floats = self.pseudorange_m - self.path_m - self.ionosphere_m - selection.code_bias_m
        self._phase_residual_m: Floats = _phases_m(epoch, selection) - self.path_m

    @cached_property
    def design(self) -> Floats:
        """The gradient, followed by a column for each receiver clock."""
        design = self.selection.design.copy()
        design[:, :3] = self.gradient
        return design

    @cached_property
    def weakness(self) -> Floats:
        return noise.weakness(self.epoch.cn0_dbhz[self.selection.strength_rows], self.sin_elevation)

    @cached_property
    def code_noise_m2(self) -> Floats:
        """The variance of what is the receiver's own."""
        selection, reported_m = self.selection, self.epoch.code_sigma_m
        reported_m = None if reported_m is None else reported_m[selection.rows]
        noise_m2: Floats = noise.code_variance_m2(self.weakness, self.slant, reported_m) * selection.noise_gain
        return noise_m2

    @cached_property
    def code_variance_m2(self) -> Floats:
        variance_m2: Floats = self.code_noise_m2 + self.selection.bias_variance_m2
        return variance_m2

    @property
    def earth_rotation_m(self) -> Floats:
        """The range gained because the Earth turns while the signal travels (the Sagnac effect)."""
        gained_m: Floats = self.satellite_ecef_m.dot(self.site.rotation_less_clock[:3])
        return gained_m

    @property
    def corrected_pseudorange_m(self) -> Floats:
        """Distance plus receiver clock, and nothing else."""
        return self.code_residual_m + self.distance_m

    def phase_residual_m(self) -> Floats:
        """It still holds the ambiguity and the ionosphere. NaN where there is no phase."""
        return self._phase_residual_m

    def arcs(self) -> Ints:
        """Arc numbers only ever rise, so a combination's sum of two changes when either does."""
        arcs: Ints = self.epoch.arc[self.selection.rows]
        return arcs + self.epoch.arc[self.selection.partner_rows] if self.selection.combined else arcs

    def rate_residual_mps(self) -> Floats:
        """From Doppler: the receiver's clock drift plus its velocity along the gradient. NaN where there is none."""
        selection, rates = self.selection, self._states[:, 4:]
        closing_mps = (rates[:, :3].dot(self.site.axes.T) * self.gradient).dot(_ONES)
        measured_mps = self.epoch.doppler_hz[selection.rows] * selection.wavelength_m
        residual_mps: Floats = closing_mps - measured_mps - rates.dot(self.site.rotation_less_clock)
        return residual_mps

    def model_step_m(self, old: Mapping[int, SatelliteModel]) -> Floats | None:
        """By how much a change of issue since those models has moved each prediction; None if none has."""
        if old is self.selection.models:
            return None
        steps_m = {
            satellite: model.state_m(self.time) - old[satellite].state_m(self.time)
            for satellite, model in self.selection.models.items()
            if satellite in old and old[satellite].issue is not model.issue and old[satellite].issue != model.issue
        }
        if not steps_m:
            return None
        rows_m = np.array([steps_m.get(each.satellite, _NO_STEP) for each in self.selection.signals])
        moved_m: Floats = -(rows_m[:, :3].dot(self.site.axes.T) * self.gradient).dot(_ONES) - rows_m[:, 3]
        return moved_m


def rough_ranges(epoch: Epoch, time: GpsTime, selection: Selection) -> tuple[Floats, Floats]:
    """Satellite positions and pseudoranges good to 100 m, one for each satellite. It needs no position."""
    pseudorange_m = _pseudoranges_m(epoch, selection)
    states = selection.states(time, pseudorange_m)
    firsts = selection.first_rows
    return states[firsts, :3], (pseudorange_m + states[:, 3])[firsts]


def _pseudoranges_m(epoch: Epoch, selection: Selection) -> Floats:
    pseudorange_m: Floats = epoch.pseudorange_m[selection.rows]
    if selection.combined:
        pseudorange_m += selection.partner_share * (pseudorange_m - epoch.pseudorange_m[selection.partner_rows])
    return pseudorange_m


def _phases_m(epoch: Epoch, selection: Selection) -> Floats:
    phase_m: Floats = epoch.phase_cycles[selection.rows] * selection.wavelength_m
    if selection.combined:
        partner_m = epoch.phase_cycles[selection.partner_rows] * selection.partner_wavelength_m
        phase_m += selection.partner_share * (phase_m - partner_m)
    return phase_m
