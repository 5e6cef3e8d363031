"""RAIM: finding and excluding a faulty satellite, or a whole faulty system.

The test is solution separation: the position from all satellites against that without each one, and without each
system, in turn. For a weighted least-squares fit the subsets without one satellite follow from the one fit.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.satellites import PER_SYSTEM, satellite_name
from gpsd_lite.observables.selection import Selection
from gpsd_lite.positioning.estimate import NoFix, inconsistent, systems_disagree, too_few_satellites
from gpsd_lite.positioning.integrity import THRESHOLD, Screened, Subset, satellite_redundancy

_MAX_EXCLUDED_SHARE = 0.4  # beyond this, "the rest agree" says little
_SEVERAL = 3  # so many faulty satellites at once are more likely one faulty system
_RANGE_M = 2e7


def screen(
    selection: Selection, design: Floats, observed_m: Floats, weights: Floats, free_axes: int = 3
) -> Screened | NoFix:
    """Fit, and exclude satellites or one system until the rest agree."""
    if (redundancy := satellite_redundancy(selection.satellites, free_axes)) < 0:
        return too_few_satellites(len(selection.satellites), len(selection.satellites) - redundancy)
    whole = _screened(selection, LinearFit(design, observed_m, weights), observed_m, free_axes)
    if not _is_linear(whole.fit) or _passes(selection, whole):
        return whole
    rest = _without_satellites(selection, whole, observed_m, free_axes)
    if rest and not (_took_most_of_a_system(selection, rest.fit) or _is_a_tie(selection, whole, rest)):
        return rest._replace(alternatives=_alternatives(selection, whole, rest.fit, free_axes))
    cures = _without_a_system(selection, whole, observed_m, free_axes)
    if len(cures) > 1:
        return systems_disagree()
    if rest and all((rest.fit.weights >= cure.fit.weights).all() for cure in cures):
        return rest  # what is left of that system agrees with all that would be trusted without it
    return cures[0] if cures and cures[0].redundancy > 0 else inconsistent()


def still_passes(selection: Selection, screened: Screened, observed_m: Floats) -> bool:
    """Gives its fits another epoch's ranges."""
    if screened.alternatives:
        return False  # the protection levels depend on the ranges themselves
    screened.fit.refit(observed_m)
    if screened.fit.chi2 <= THRESHOLD**2:
        return True
    for subset in screened.without_system:
        subset.fit.refit(observed_m)
    return _passes(selection, screened)


def _screened(selection: Selection, fit: LinearFit, observed_m: Floats, free_axes: int) -> Screened:
    used = fit.weights > 0
    in_use = dict(zip(selection.satellite[used].tolist(), selection.system_clock[used].tolist(), strict=True))
    excluded = sorted(satellite_name(satellite) for satellite in selection.satellites if satellite not in in_use)
    subsets = []
    for system in set(in_use.values()) if free_axes else ():
        others = [satellite for satellite, own in in_use.items() if own != system]
        if (redundancy := satellite_redundancy(others, free_axes)) >= 0:
            weights = np.where(selection.system_clock == system, 0.0, fit.weights)
            try:
                subsets.append(Subset(LinearFit(fit.design, observed_m, weights), redundancy))
            except SolveError:
                continue  # the others cannot check this system
    return Screened(fit, tuple(excluded), satellite_redundancy(in_use, free_axes), tuple(subsets))


def _passes(selection: Selection, screened: Screened) -> bool:
    """No separation can exceed χ², which spares most epochs the tests themselves."""
    fit = screened.fit
    return fit.chi2 <= THRESHOLD**2 or not (
        _suspects(selection, fit, screened.redundancy) or _a_system_separates(screened)
    )


def _without_satellites(selection: Selection, whole: Screened, observed_m: Floats, free_axes: int) -> Screened | None:
    """None if the rest do not agree before too many are gone."""
    fit, redundancy, excluded = whole.fit, whole.redundancy, 0
    while fit.chi2 > THRESHOLD**2 and _is_linear(fit) and (suspects := _suspects(selection, fit, redundancy)):
        weights = fit.weights * [each not in suspects for each in selection.satellite_index.tolist()]
        redundancy = satellite_redundancy(set(selection.satellite[weights > 0].tolist()), free_axes)
        excluded += len(suspects)
        if redundancy < 1 or excluded > max(2, _MAX_EXCLUDED_SHARE * len(selection.satellites)):
            return None
        fit = LinearFit(fit.design, observed_m, weights)
    rest = _screened(selection, fit, observed_m, free_axes) if excluded else whole
    return None if _a_system_separates(rest) else rest


def _without_a_system(selection: Selection, whole: Screened, observed_m: Floats, free_axes: int) -> list[Screened]:
    """Each way of leaving one system out after which the rest agree.

    A system that stands alone against one other keeps its say even if it has a faulty satellite of its own.
    """
    cures = []
    for subset in whole.without_system:
        rest = _screened(selection, subset.fit, observed_m, free_axes)
        if _passes(selection, rest):
            cures.append(rest)
        elif len(set(selection.system_clock.tolist())) == 2:
            screened = _without_satellites(selection, rest, observed_m, free_axes)
            cures += [screened] if screened and len(screened.excluded) - len(rest.excluded) < _SEVERAL else []
    return cures


def _alternatives(selection: Selection, whole: Screened, rest: LinearFit, free_axes: int) -> tuple[LinearFit, ...]:
    """A false system can outvote a smaller true one, whose satellites are then excluded until they check nothing."""
    return tuple(
        fit
        for fit, redundancy in whole.without_system
        if redundancy > 0
        and satellite_redundancy(set(selection.satellite[fit.weights * rest.weights > 0].tolist()), free_axes) < 1
        and not _suspects(selection, fit, redundancy)
    )


def _a_system_separates(screened: Screened) -> bool:
    fit = screened.fit
    for subset, _ in screened.without_system if _is_linear(fit) else ():
        apart_m = subset.solution[:3] - fit.solution[:3]
        variance_m2 = (subset.covariance.diagonal() - fit.covariance.diagonal())[:3]
        if (apart_m * apart_m > THRESHOLD**2 * np.abs(variance_m2) + 1e-6).any():
            return True
    return False


def _took_most_of_a_system(selection: Selection, fit: LinearFit) -> bool:
    had = Counter(satellite // PER_SYSTEM for satellite in selection.satellites)
    lost = Counter(satellite // PER_SYSTEM for satellite in set(selection.satellite[fit.weights == 0].tolist()))
    return any(count >= _SEVERAL and 2 * count > had[system] for system, count in lost.items())


def _is_a_tie(selection: Selection, whole: Screened, rest: Screened) -> bool:
    """Several satellites were excluded, although there are just two systems and each agrees with itself."""
    return (
        len(rest.excluded) >= _SEVERAL
        and len(set(selection.system_clock.tolist())) == len(whole.without_system) == 2
        and all(spare > 0 and not _suspects(selection, fit, spare) for fit, spare in whole.without_system)
    )


def _is_linear(fit: LinearFit) -> bool:
    """Far from the site of the observables, their curvature leaves residuals that are no satellite's fault."""
    curvature_m = fit.solution[:3].dot(fit.solution[:3]) / _RANGE_M
    return bool(curvature_m < 1 or curvature_m < np.abs(fit.residuals[fit.weights > 0]).max())


def _suspects(selection: Selection, fit: LinearFit, redundancy: int) -> list[int]:
    """The satellite, or the two, whose removal helps most; none if every test passes."""
    by_signal = fit.normalised2()
    worst = int(by_signal.argmax())
    if selection.membership is None and by_signal[worst] <= THRESHOLD**2:
        return []
    members = np.eye(len(by_signal)) if selection.membership is None else selection.membership
    weights = fit.weights
    score = (fit.residuals * weights).dot(members)
    covariance = np.diag(weights.dot(members)) - fit.weighted.dot(members).T.dot(fit.gain.dot(members))
    own = covariance.diagonal() + 1e-9
    single = score * score / own
    if max(single.max(), by_signal[worst]) <= THRESHOLD**2:
        return []
    if by_signal[worst] > single.max() * 1.001:  # a bias on one band can be masked by the satellite's other band
        return [int(selection.satellite_index[worst])]
    # Two faults can together look like one on an innocent third satellite, so every pair is tried as well.
    determinant = np.outer(own, own) - covariance * covariance
    squares = np.outer(score * score, own)
    separable = determinant > 1e-6 * np.outer(own, own)
    np.fill_diagonal(separable, False)
    pair = (squares + squares.T - 2 * np.outer(score, score) * covariance) / np.where(separable, determinant, np.inf)
    if redundancy >= 3 and pair.max() > single.max() + THRESHOLD**2:
        return list(divmod(int(pair.argmax()), len(score)))
    return [int(single.argmax())]
