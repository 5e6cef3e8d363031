"""Measurements whose errors are a mixture of Gaussians, each replaced by the one Gaussian that has the same effect.

This is expectation propagation (T. Minka, 2001). Each measurement is compared with what the prior and all the others
predict for it. That says how likely each component is, and the replacement is chosen to leave the mean and variance
that the mixture would. Unlike reweighting by residuals, it takes no side while the prediction is still uncertain.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from gpsd_lite.estimation.kalman import whitening_of
from gpsd_lite.estimation.least_squares import LinearFit, invert
from gpsd_lite.gnss.constants import Floats

_MAX_ROUNDS = 12
_SETTLED = 0.15  # the largest change in the logarithm of a variance at which the rounds stop
_DAMPING = 0.7  # the share of each change that is made, since all measurements change at once

#: From measurements and their own variances: each less its prediction from all the others, and the variance of that.
_LeaveOneOut: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Mixture(NamedTuple):
    """Components × measurements. The first component is the sound measurement, and the last a blunder."""

    probability: Floats
    mean: Floats
    variance: Floats


class Equivalent(NamedTuple):
    innovation: Floats
    variance: Floats
    sound: Floats  # the probability of the first component
    error: Floats  # each measurement less its prediction from all the others
    predicted: Floats  # the variance of that prediction


def equivalent(innovation: Floats, predicted: Floats, mixture: Mixture) -> Equivalent:
    """`predicted` is the covariance of the innovation without the measurements' own errors. Raises SolveError."""
    return _propagate(partial(_by_covariance, predicted), innovation, mixture)


def equivalent_in_fit(innovation: Floats, design: Floats, prior: Floats, mixture: Mixture) -> Equivalent:
    """The same for a `LinearFit` with this design and prior. With few unknowns it takes half the time."""
    return _propagate(partial(_by_fit, design, prior), innovation, mixture)


def conditioned(covariance: Floats, cross: Floats, predicted: Floats, measured: Equivalent) -> tuple[Floats, Floats]:
    """The gain for the equivalent innovation, and the covariance that it leaves of a state with this `covariance`."""
    whitening = whitening_of(predicted + np.diag(measured.variance))
    whitened = whitening.dot(cross)
    return whitened.T.dot(whitening), covariance - whitened.T.dot(whitened)


def _propagate(leave_one_out: _LeaveOneOut, innovation: Floats, mixture: Mixture) -> Equivalent:
    likely, mean, variance = (each[:-1] for each in mixture)
    bias = np.add.reduce(likely * mean)
    own = np.add.reduce(likely * (variance + mean * mean)) - bias * bias
    for _ in range(_MAX_ROUNDS):
        error, total = leave_one_out(innovation - bias, own)
        error, others = error + bias, np.maximum(total - own, 0.0)
        new_bias, new_own, sound = _match(error, others, mixture)
        change = np.log(new_own / own)
        if max(map(abs, change.tolist())) < _SETTLED:
            break
        damped = own * np.exp(_DAMPING * change)
        bias += (new_bias - bias) * np.where(change < 0.0, 1.0, _DAMPING * damped / new_own)
        own = damped
    return Equivalent(innovation - new_bias, new_own, sound, error, others)


def _by_covariance(predicted: Floats, measured: Floats, own: Floats) -> tuple[Floats, Floats]:
    information = invert(predicted + np.diag(own))
    total = np.reciprocal(information.diagonal())
    return information.dot(measured) * total, total


def _by_fit(design: Floats, prior: Floats, measured: Floats, own: Floats) -> tuple[Floats, Floats]:
    fit = LinearFit(design, measured, np.reciprocal(own), prior)
    shown = fit.redundancy_numbers()
    return fit.residuals / shown, own / shown


def _match(error: Floats, others: Floats, mixture: Mixture) -> tuple[Floats, Floats, Floats]:
    """The bias and variance that match the slope and curvature of the mixture's log-likelihood, and `sound`."""
    precision = np.reciprocal(mixture.variance + others)
    apart = error - mixture.mean
    slopes = apart * precision
    exponent = slopes * apart
    weight = mixture.probability * np.sqrt(precision) * np.exp((np.minimum.reduce(exponent) - exponent) * 0.5) + 1e-300
    weight /= np.add.reduce(weight)
    pulls, precisions = weight * slopes, weight * precision
    slope, unsound = np.add.reduce(pulls), np.add.reduce(precisions[1:])
    curvature = precisions[0] + unsound - np.add.reduce(pulls * slopes) + slope * slope
    # Between two components the curvature is negative, which no Gaussian has. The widest one then stands in.
    total = np.reciprocal(np.maximum(curvature, unsound + 1e-3 * precision[-1]))
    return error - slope * total, np.maximum(total - others, mixture.variance[0]), weight[0]
