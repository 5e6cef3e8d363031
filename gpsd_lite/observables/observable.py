"""One signal as an estimator takes it, with what holds for as long as its satellite's model does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from gpsd_lite.corrections.states import SatelliteModel
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Track
from gpsd_lite.gnss.signals import BANDS, Band
from gpsd_lite.models import ionosphere
from gpsd_lite.observables import noise

_MIN_SPLIT_HZ = 200e6  # bands closer than this tell too little about the ionosphere

#: Each band of each system has its own delay in the receiver, hence its own clock.
CLOCK_OF_BAND = {band: number for number, band in enumerate(BANDS)}


class LookAngles(NamedTuple):
    """One satellite as seen at the last review, with the model of the ionosphere along that line of sight."""

    azimuth_rad: float
    elevation_rad: float
    ionosphere_m: float  # on L1
    ionosphere_mps: float
    ionosphere_sigma_m: float = math.nan  # of a grid; NaN for Klobuchar's model, and infinite until its terms are heard


class ModelTerms(NamedTuple):
    """They hold for as long as the satellite's model does."""

    wavelength_m: float
    dispersion: float  # the ionosphere's delay on this carrier, as a multiple of that on L1
    partner_share: float  # the ionosphere-free value is one's own plus this × (one's own − the partner's)
    code_bias_m: float
    orbit_sigma_m: float  # of the satellite's orbit and clock
    code_bias_variance_m2: float
    noise_gain: float  # on the variance of the receiver's noise: 1 unless signals are combined
    clock_walk_m2ps: float


class Observable(NamedTuple):
    slot: int
    partner_slot: int  # its own, if it has no partner
    satellite: int
    clock: int  # numbered so that the preferred system and band come first
    terms: ModelTerms
    model: SatelliteModel
    track: Track
    partner: Track | None  # the same satellite on a distant band
    bands: tuple[Band, ...]  # one, or the two of a combination


def make_observables(tracks: Sequence[Track], model: SatelliteModel) -> list[Observable]:
    """From one satellite's tracks, the preferred first: one observable for each band."""
    by_band: dict[Band, Track] = {}
    for track in tracks:
        by_band.setdefault(track.signal.band, track)
    observables = []
    for band, track in by_band.items():
        distant = (other for other in by_band.values() if abs(other.frequency_hz - track.frequency_hz) > _MIN_SPLIT_HZ)
        partner = next(distant, None)
        numbers = track.slot, (partner or track).slot, track.satellite, CLOCK_OF_BAND[band]
        observables.append(Observable(*numbers, _terms(track, partner, model), model, track, partner, (band,)))
    return observables


def _terms(track: Track, partner: Track | None, model: SatelliteModel) -> ModelTerms:
    frequency_hz, bias = track.frequency_hz, model.code_bias(track.signal)
    return ModelTerms(
        wavelength_m=LIGHT_MPS / frequency_hz,
        dispersion=ionosphere.dispersion(frequency_hz),
        partner_share=partner.frequency_hz**2 / (frequency_hz**2 - partner.frequency_hz**2) if partner else 0.0,
        code_bias_m=bias.delay_m,
        orbit_sigma_m=model.sigma_m,
        code_bias_variance_m2=noise.code_bias_variance_m2(model, bias),
        noise_gain=1.0,
        clock_walk_m2ps=model.clock_walk_m2ps,
    )
