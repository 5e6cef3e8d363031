"""What a solver makes of one epoch, or why it makes nothing."""

from __future__ import annotations

from dataclasses import dataclass

from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.gnss.fix import Accuracy, Baseline, BaseProblem, Integrity, Mode, Quality, Reason
from gpsd_lite.models.ranges import Ranges


@dataclass(slots=True)
class Motion:
    velocity_enu_mps: Floats
    drift_mps: float | None  # of the receiver's clock


@dataclass(slots=True)
class Estimate:
    ranges: Ranges
    offset_enu_m: Floats  # from the site the ranges were prepared at
    clocks_m: Floats  # one for each of the selection's clocks
    weights: Floats  # of each pick's pseudorange, 1/m²; zero if it was excluded
    accuracy: Accuracy | None
    integrity: Integrity
    motion: Motion | None = None
    mode: Mode = Mode.THREE_D
    quality: Quality = Quality.SINGLE
    baseline: Baseline | None = None
    base_problem: BaseProblem | None = None

    @property
    def ecef_m(self) -> Floats:
        return self.ranges.site.offset(self.offset_enu_m)

    @property
    def used(self) -> Bools:
        return self.weights > 0

    @property
    def residuals_m(self) -> Floats:
        """Of the pseudoranges, measured minus computed."""
        ranges = self.ranges
        clocks_m = self.clocks_m[ranges.selection.clock_index]
        residuals_m: Floats = ranges.code_residual_m - ranges.gradient.dot(self.offset_enu_m) - clocks_m
        return residuals_m


class NoFixError(Exception):
    """This epoch gives no position."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class TooFarError(Exception):
    """The solution lies too far from the site of the ranges for them to be linear. Prepare them again, here."""

    def __init__(self, ecef_m: Floats) -> None:
        super().__init__()
        self.ecef_m = ecef_m


def too_few_satellites(usable: int, needed: int) -> NoFixError:
    detail = f"{usable} usable satellites, and a fix needs {needed}: give the antenna more sky."
    return NoFixError(Reason.TOO_FEW_SATELLITES, detail)


def poor_geometry() -> NoFixError:
    detail = "The usable satellites are too weak or too close together to fix a position: give the antenna more sky."
    return NoFixError(Reason.POOR_GEOMETRY, detail)


def inconsistent() -> NoFixError:
    detail = "The ranges contradict each other, as reflected or spoofed signals do: move the antenna away from walls."
    return NoFixError(Reason.INCONSISTENT_MEASUREMENTS, detail)
