"""The model terms of a few decimetres or less, which only the PPP filter needs, and only when it updates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.satellites import SATELLITE_SLOTS
from gpsd_lite.models.mapping import niell_factors
from gpsd_lite.models.sun_and_moon import moon_ecef_m, sun_ecef_m
from gpsd_lite.models.tides import solid_tide_m
from gpsd_lite.models.troposphere import zenith_delays_m
from gpsd_lite.models.windup import windup_cycles
from gpsd_lite.observables.observables import Observables


class SmallTerms(NamedTuple):
    """Each is to be added to the prediction of the observables."""

    tide_m: Floats
    mapping_m: Floats  # the troposphere by Niell's mapping, less that by the simple one
    windup_m: Floats  # of the phase alone
    wet_factor: Floats  # how much of a change in the zenith's wet delay each signal sees


class SmallTermModel:
    """For one receiver. It remembers each satellite's wind-up, to count its whole turns."""

    def __init__(self) -> None:
        self._windup_cycles = np.zeros(SATELLITE_SLOTS)

    def terms(self, observables: Observables) -> SmallTerms:
        site, time, selection = observables.site, observables.time, observables.selection
        sun_m = sun_ecef_m(time)
        tide_enu_m = site.axes.dot(solid_tide_m(site.ecef_m, sun_m, moon_ecef_m(time)))
        dry_m, wet_m = zenith_delays_m(observables.antenna, time.week)
        dry_factor, wet_factor = niell_factors(observables.antenna, time.week, observables.sin_elevation)

        cycles = windup_cycles(observables.satellite_ecef_m, site.ecef_m, site.axes, sun_m)
        cycles += np.round(self._windup_cycles[selection.satellite] - cycles)
        self._windup_cycles[selection.satellite] = cycles
        wavelength_m = selection.wavelength_m
        if selection.combined:
            wavelength_m = wavelength_m + selection.partner_share * (wavelength_m - selection.partner_wavelength_m)
        return SmallTerms(
            tide_m=observables.gradient.dot(tide_enu_m),
            mapping_m=dry_m * dry_factor + wet_m * wet_factor - observables.troposphere_m,
            windup_m=cycles * wavelength_m,
            wet_factor=wet_factor,
        )
