"""The snapshot solution with RAIM that stands behind each of the filter's epochs."""

from __future__ import annotations

import math
from typing import NamedTuple

from gpsd_lite.estimation.least_squares import MEDIAN_CHI2, TINY
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Integrity
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.positioning.estimate import NoFix, Relinearise
from gpsd_lite.positioning.integrity import Screened, assess, clock_variance_m2
from gpsd_lite.positioning.phase_fit import are_parallel
from gpsd_lite.positioning.screening import screen, still_passes
from gpsd_lite.positioning.snapshot import geometry_problem
from gpsd_lite.positioning.tdcp import REUSE_S

_LEARN_S = 30.0  # over which the variance factor is averaged
_REFLECTION_M = 40.0  # the root mean square delay of a reflected signal
_MAX_SIGMA_M = 300.0  # more than a snapshot solver allows, since here the filter gives the position
_CLEAN = 3.0  # χ² per redundant satellite


class Snapshot(NamedTuple):
    observables: Observables  # that the weights are from
    screened: Screened
    integrity: Integrity
    weight_by_clock: Floats
    clock_variance_m2: float
    variance_factor: float

    @property
    def is_consistent(self) -> bool:
        """The pseudoranges in use agree with each other as they do in the open."""
        fit, redundancy = self.screened.fit, self.screened.redundancy
        return redundancy >= 2 and fit.chi2 * self.variance_factor < _CLEAN * redundancy

    @property
    def is_clean(self) -> bool:
        return self.is_consistent and not self.screened.excluded

    def clocks_m(self, residuals_m: Floats) -> Floats:
        """The weighted mean of each receiver clock's residuals."""
        clocks_m: Floats = self.screened.fit.weighted[3:].dot(residuals_m) / self.weight_by_clock
        return clocks_m


class Raim:
    def __init__(self, reflections: Reflections) -> None:
        self._reflections = reflections
        self._variance_factor = 1.0  # of the typical pseudorange here, so that one fault does not raise it
        self._last: Snapshot | None = None

    def snapshot(self, observables: Observables, *, steady: bool) -> Snapshot | NoFix | Relinearise:
        """While tracking is `steady`, one epoch's weights, and so its protection levels, serve for a few seconds."""
        selection, old, self._last = observables.selection, self._last, None
        reusable = steady and old and _is_alike(observables, old.observables)
        if not (old and reusable and still_passes(selection, old.screened, observables.code_residual_m)):
            weights = 1 / (self._variance_m2(observables) * self._variance_factor)
            screened = screen(selection, observables.design, observables.code_residual_m, weights)
            if isinstance(screened, NoFix):
                return screened
            weight_by_clock = screened.fit.weights.dot(selection.design[:, 3:]) + TINY
            clock_m2 = clock_variance_m2(selection, screened.fit)
            integrity = assess(selection, screened, math.sqrt(screened.variance_factor))
            old = Snapshot(observables, screened, integrity, weight_by_clock, clock_m2, self._variance_factor)
        if problem := geometry_problem(observables, old.screened.fit, _MAX_SIGMA_M):
            return problem
        self._last = old
        return old

    def learn(self, observables: Observables, snapshot: Snapshot, offset_m: Floats, elapsed_s: float) -> None:
        """From the residuals at the filter's position, which show errors that the snapshot's own absorb."""
        fit = snapshot.screened.fit
        residuals_m = observables.code_residual_m - observables.gradient.dot(offset_m)
        residuals_m -= snapshot.clocks_m(residuals_m)[observables.selection.clock_index]
        squares = sorted((residuals_m * residuals_m / self._variance_m2(observables))[fit.weights > 0].tolist())
        if (redundancy := len(squares) - len(fit.solution)) > 0:
            share = min(1.0, elapsed_s / _LEARN_S) if elapsed_s else 0.5
            seen = min(squares[(len(squares) - 1) // 2] / MEDIAN_CHI2, sum(squares) / redundancy)
            self._variance_factor = max(1.0, self._variance_factor + share * (seen - self._variance_factor))

    def _variance_m2(self, observables: Observables) -> Floats:
        """The square spares a signal that is only slightly suspect, for which exclusion is the better cure."""
        return observables.code_variance_m2 + (self._reflections.probability(observables) * _REFLECTION_M) ** 2


def _is_alike(observables: Observables, old: Observables) -> bool:
    recent = 0 < observables.time - old.time < REUSE_S
    return recent and observables.selection is old.selection and are_parallel(observables.site, old.site)
