"""What an estimator makes of one epoch's observables: an estimate, or the reason for none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.gnss.fix import Accuracy, Baseline, BaseProblem, FixWarning, Integrity, Mode, Quality, Reason
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selection


class Motion(NamedTuple):
    velocity_enu_mps: Floats
    drift_mps: float | None  # of the receiver's clock
    covariance: Floats  # of the velocity


@dataclass(frozen=True, slots=True)
class Estimate:
    observables: Observables
    offset_enu_m: Floats  # from the site of the observables
    clocks_m: Floats  # one for each of the selection's clocks
    weights: Floats  # of each signal's pseudorange, 1/m²; zero if it was excluded
    accuracy: Accuracy | None
    integrity: Integrity
    motion: Motion | None = None
    mode: Mode = Mode.THREE_D
    quality: Quality = Quality.SINGLE
    baseline: Baseline | None = None
    base_problem: BaseProblem | None = None
    warnings: tuple[FixWarning, ...] = ()
    clock_variance_m2: float | None = None  # of the first clock in use

    @property
    def ecef_m(self) -> Floats:
        return self.observables.site.offset(self.offset_enu_m)

    @property
    def used(self) -> Bools:
        return self.weights > 0

    @property
    def residuals_m(self) -> Floats:
        """Of the pseudoranges, measured minus computed."""
        observables = self.observables
        clocks_m = self.clocks_m[observables.selection.clock_index]
        residuals_m: Floats = observables.code_residual_m - observables.gradient.dot(self.offset_enu_m) - clocks_m
        return residuals_m


class NoFix(NamedTuple):
    """This epoch gives no position."""

    reason: Reason
    detail: str
    selection: Selection | None = None  # that was tried, for the sky view
    warnings: tuple[FixWarning, ...] = ()


class Relinearise(NamedTuple):
    """The solution lies too far from the site of the observables for them to be linear. Ask again from here."""

    ecef_m: Floats


Outcome: TypeAlias = Estimate | NoFix | Relinearise
#: It may raise SolveError where the geometry is degenerate.
Estimator: TypeAlias = Callable[[Observables], Outcome]


def widened(estimate: Estimate, horizontal_m: float, vertical_m: float) -> Estimate:
    """With bounds that also hold if the truth is so much further away."""
    accuracy, integrity = estimate.accuracy, estimate.integrity
    return replace(
        estimate,
        accuracy=accuracy and Accuracy(accuracy.horizontal_m + horizontal_m, _plus(accuracy.vertical_m, vertical_m)),
        integrity=replace(
            integrity,
            horizontal_protection_m=_plus(integrity.horizontal_protection_m, horizontal_m),
            vertical_protection_m=_plus(integrity.vertical_protection_m, vertical_m),
        ),
    )


def with_warning(estimate: Estimate, warning: FixWarning | None) -> Estimate:
    """It takes the place of any with the same reason."""
    if warning is None:
        return estimate
    return replace(estimate, warnings=(*(each for each in estimate.warnings if each.reason != warning.reason), warning))


def _plus(bound_m: float | None, more_m: float) -> float | None:
    return None if bound_m is None else bound_m + more_m


def too_few_satellites(usable: int, needed: int) -> NoFix:
    detail = f"{usable} usable satellites, and a fix needs {needed}: give the antenna more sky."
    return NoFix(Reason.TOO_FEW_SATELLITES, detail)


def poor_geometry() -> NoFix:
    detail = "The usable satellites are too weak or too close together to fix a position: give the antenna more sky."
    return NoFix(Reason.POOR_GEOMETRY, detail)


def systems_disagree() -> NoFix:
    detail = "Two satellite systems give different positions and no third decides: one is faulty or spoofed."
    return NoFix(Reason.INCONSISTENT_MEASUREMENTS, f"{detail} Turn on a third, or choose one with --systems.")


def inconsistent() -> NoFix:
    detail = "The ranges contradict each other, as reflected or spoofed signals do: move the antenna away from walls."
    return NoFix(Reason.INCONSISTENT_MEASUREMENTS, detail)
