"""Every solver that needs no history, on the same epoch."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gpsd_lite.geometry.solve import CLOSED_FORMS
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.closed_form import closed_form
from gpsd_lite.positioning.estimate import Estimate, Estimator, NoFix, Relinearise


def snapshot_solvers() -> Iterator[tuple[str, Estimator]]:
    yield "least-squares", snapshot.least_squares
    for best_four in (False, True):
        for method in CLOSED_FORMS:
            yield method + ", best four" * best_four, partial(closed_form, method=method, best_four=best_four)


def attempt(solver: Estimator, observables: Observables) -> Estimate | str:
    """Its answer, or why it has none."""
    try:
        outcome = solver(observables)
    except SolveError as why:
        return str(why)
    if isinstance(outcome, Relinearise):
        return "least squares lands far from the fix, where these corrections do not hold"
    return outcome.detail if isinstance(outcome, NoFix) else outcome
