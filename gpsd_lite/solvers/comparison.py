"""Every solver that needs no history, on the same epoch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.models.ranges import Ranges
from gpsd_lite.solvers import snapshot
from gpsd_lite.solvers.closed_form import closed_form
from gpsd_lite.solvers.estimate import Estimate, NoFixError, TooFarError
from gpsd_lite.solvers.geometry import CLOSED_FORMS


def snapshot_solvers() -> Iterator[tuple[str, Callable[[Ranges], Estimate]]]:
    yield "least-squares", snapshot.least_squares
    for best_four in (False, True):
        for method in CLOSED_FORMS:
            yield method + ", best four" * best_four, partial(closed_form, method=method, best_four=best_four)


def attempt(solver: Callable[[Ranges], Estimate], ranges: Ranges) -> Estimate | str:
    """Its answer, or why it has none."""
    try:
        return solver(ranges)
    except (NoFixError, SolveError) as why:
        return str(why)
    except TooFarError:
        return "least squares lands far from the fix, where these corrections do not hold"
