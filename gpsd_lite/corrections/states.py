"""What every source of satellite states offers: orbit, clock, code biases, their variances and their issue."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.time import GpsTime

#: Given a time and each row's pseudorange in metres, the rows' states when their clocks read that time less the
#: pseudorange. The eight columns are ECEF x, y, z and the clock, in metres, and then their rates.
States: TypeAlias = Callable[[GpsTime, Floats], Floats]


class CodeBias(NamedTuple):
    """How much later a signal leaves the satellite than its clock says."""

    delay_m: float
    known: bool  # the source gives it for this band; otherwise it is the nearest band's


class SlantDelay(NamedTuple):
    """The ionosphere along one line of sight, on L1."""

    delay_m: float
    sigma_m: float


class CorrectionProblem(NamedTuple):
    """Why corrections that were asked for are not applied."""

    reason: str
    detail: str


WAITING = "waiting"  # the reason of the one problem that a normal start has


class SatelliteModel(Protocol):
    """One satellite according to one source. It holds until the source's revision changes."""

    @property
    def ephemeris(self) -> Ephemeris:
        """The broadcast set in use, which also gives the health."""

    @property
    def correction(self) -> str | None:
        """sbas, has, ssr or precise; None for a broadcast orbit and clock."""

    @property
    def issue(self) -> object:
        """Two models with equal issues give the same states. Between others the range may step."""

    @property
    def sigma_m(self) -> float:
        """Of orbit and clock together, along the line of sight."""

    @property
    def clock_walk_m2ps(self) -> float:
        """How fast the real clock wanders from the model's."""

    def code_bias(self, signal: Signal) -> CodeBias: ...

    def state_m(self, time: GpsTime) -> Floats:
        """x, y, z and clock at this GPS time. For every epoch, `StateSource.states` is far cheaper."""


class StateSource(Protocol):
    """It belongs to one engine, whose rover and base share it so that its errors cancel.

    The engine advances it to each epoch of the rover before anything is asked about that epoch.
    """

    @property
    def revision(self) -> int:
        """Rises whenever a model given earlier is no longer the one to use."""

    def model(self, satellite: int) -> SatelliteModel | None:
        """None if the satellite's orbit is not known for the present time."""

    def states(self, satellites: Sequence[int]) -> States:
        """One row for each entry, all of which must have a model. It serves until the revision changes."""

    def ionosphere(self, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime) -> SlantDelay | None:
        """None where the source knows no better than the broadcast model."""
