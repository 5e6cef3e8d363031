"""Corrections in state-space representation (SSR), as Galileo HAS and RTCM 3 both send them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.time import GpsTime


class OrbitCorrection(NamedTuple):
    """To be added to the broadcast position: radial, along-track and cross-track."""

    iod: int  # of the ephemeris that it corrects
    offset_m: Triple
    rate_mps: Triple = (0.0, 0.0, 0.0)
    iod_span: int = 1024  # the IOD is given modulo this


class SsrUpdate(NamedTuple):
    """One message, by satellite. A value that the provider marks as not available is left out."""

    time: GpsTime
    issue: object  # a clock correction goes with the orbit correction of the same issue
    orbits: Mapping[int, OrbitCorrection]
    clocks: Mapping[int, Triple]  # a polynomial in metres and seconds, to be added to the broadcast clock
    biases_m: Mapping[int, Mapping[str, float]]  # by RINEX code, to be added to the pseudorange
    orbit_valid_s: float
    clock_valid_s: float
    bias_valid_s: float
    origin_s: float = 0.0  # rates count from so long after `time`
    do_not_use: Collection[int] = ()
