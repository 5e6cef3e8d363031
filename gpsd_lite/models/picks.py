"""One signal as a solver takes it, with everything about it that changes slowly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Track
from gpsd_lite.gnss.signals import BANDS, Band
from gpsd_lite.models import ionosphere, noise
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.models.orbit_fits import OrbitFit

_MIN_SPLIT_HZ = 200e6  # bands closer than this tell too little about the ionosphere

#: Each band of each system has its own delay in the receiver, hence its own clock; so has each combined pair.
CLOCKS: list[tuple[Band, Band | None]] = [
    (band, partner) for band in BANDS for partner in (None, *BANDS) if not partner or partner.system is band.system
]
_CLOCK_NUMBERS = {bands: number for number, bands in enumerate(CLOCKS)}


class Outlook(NamedTuple):
    """One satellite as seen at the last review."""

    azimuth_rad: float
    elevation_rad: float
    ionosphere_m: float  # on L1
    ionosphere_mps: float


class Constants(NamedTuple):
    wavelength_m: float
    partner_wavelength_m: float
    partner_share: float  # the ionosphere-free value is one's own plus this × (one's own − the partner's)
    group_delay_m: float
    ionosphere_m: float
    ionosphere_mps: float
    bias_variance_m2: float  # of the errors that last: orbit, clock, ionosphere and group delay
    orbit_sigma_m: float
    own_variance_m2: float  # the part that the satellite's other signals do not share
    noise_gain: float
    clock_walk_m2ps: float


class Pick(NamedTuple):
    """One signal, or the ionosphere-free combination of it with its partner."""

    slot: int
    partner_slot: int  # its own, if it has no partner
    satellite: int
    clock: int  # in CLOCKS
    constants: Constants
    orbit: OrbitFit
    track: Track
    partner: Track | None  # the same satellite on a distant band
    outlook: Outlook


def make_picks(tracks: Sequence[Track], orbit: OrbitFit, outlook: Outlook, combine: bool) -> list[Pick]:
    """From one satellite's tracks, the preferred first: one pick for each band, or one for their combination."""
    by_band: dict[str, Track] = {}
    for track in tracks:
        by_band.setdefault(track.signal.band.name, track)
    chosen = list(by_band.values())[: 1 if combine else None]
    picks = []
    for track in chosen:
        distant = (other for other in by_band.values() if abs(other.frequency_hz - track.frequency_hz) > _MIN_SPLIT_HZ)
        partner = next(distant, None)
        if partner or not combine:
            clock = _CLOCK_NUMBERS[track.signal.band, partner.signal.band if partner and combine else None]
            constants = _constants(track, partner, orbit, outlook, combine, len(chosen))
            numbers = track.slot, (partner or track).slot, track.satellite, clock
            picks.append(Pick(*numbers, constants, orbit, track, partner, outlook))
    return picks


def _constants(
    track: Track, partner: Track | None, orbit: OrbitFit, outlook: Outlook, combine: bool, signals: int
) -> Constants:
    ephemeris = orbit.ephemeris
    frequency_hz, partner_hz = track.frequency_hz, (partner or track).frequency_hz
    share = partner_hz**2 / (frequency_hz**2 - partner_hz**2) if partner else 0.0
    delay_s, delay_known = group_delay_s(ephemeris, track.signal.band)
    dispersion, noise_gain = ionosphere.dispersion(frequency_hz), 1.0
    if combine and partner:
        partner_delay_s, partner_known = group_delay_s(ephemeris, partner.signal.band)
        delay_s, delay_known = delay_s + share * (delay_s - partner_delay_s), delay_known and partner_known
        dispersion, noise_gain = 0.0, (1 + share) ** 2 + share**2
    ionosphere_m = dispersion * outlook.ionosphere_m
    orbit_m = noise.orbit_sigma_m(ephemeris)
    own_m2 = noise_gain * (noise.GROUP_DELAY_M if delay_known else noise.UNKNOWN_GROUP_DELAY_M) ** 2
    # A satellite's signals share these errors, so all of them together must weigh no more than one.
    shared_m2 = signals * (orbit_m**2 + (noise.IONOSPHERE_LOCAL * ionosphere_m) ** 2)
    return Constants(
        LIGHT_MPS / frequency_hz,
        LIGHT_MPS / partner_hz,
        share,
        LIGHT_MPS * delay_s,
        ionosphere_m,
        dispersion * outlook.ionosphere_mps,
        shared_m2 + own_m2,
        orbit_m,
        own_m2,
        noise_gain,
        noise.clock_walk_m2ps(ephemeris),
    )
