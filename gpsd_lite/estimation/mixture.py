"""Measurements whose errors are a mixture of Gaussians, each replaced by the one Gaussian that has the same effect.

This is expectation propagation (T. Minka, 2001). Each measurement is compared with what the prior and all the others
predict for it. That says how likely each component is, and the replacement is chosen to leave the mean and variance
that the mixture would. Unlike reweighting by residuals, it takes no side while the prediction is still uncertain.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.kalman import whitening_of
from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Floats

_MAX_ROUNDS = 12
_SETTLED = 0.15  # the largest change in the logarithm of a variance at which the rounds stop
_DAMPING = 0.7  # the share of each change that is made, since all measurements change at once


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
    likely, mean, variance = (each[:-1] for each in mixture)
    bias = np.add.reduce(likely * mean)
    own = np.add.reduce(likely * (variance + mean * mean)) - bias * bias
    for _ in range(_MAX_ROUNDS):
        information = invert(predicted + np.diag(own))
        total = 1 / information.diagonal()
        error, others = information.dot(innovation - bias) * total + bias, np.maximum(total - own, 0.0)
        new_bias, new_own, sound = _match(error, others, mixture)
        change = np.log(new_own / own)
        if np.abs(change).max() < _SETTLED:
            break
        damped = own * np.exp(_DAMPING * change)
        bias += (new_bias - bias) * np.where(change < 0, 1.0, _DAMPING * damped / new_own)
        own = damped
    return Equivalent(innovation - new_bias, new_own, sound, error, others)


def conditioned(covariance: Floats, cross: Floats, predicted: Floats, measured: Equivalent) -> tuple[Floats, Floats]:
    """The gain for the equivalent innovation, and the covariance that it leaves of a state with this `covariance`."""
    whitening = whitening_of(predicted + np.diag(measured.variance))
    whitened = whitening.dot(cross)
    return whitened.T.dot(whitening), covariance - whitened.T.dot(whitened)


def _match(error: Floats, others: Floats, mixture: Mixture) -> tuple[Floats, Floats, Floats]:
    """The bias and variance that match the slope and curvature of the mixture's log-likelihood, and `sound`."""
    precision = 1 / (mixture.variance + others)
    apart = error - mixture.mean
    slopes = apart * precision
    exponent = slopes * apart
    weight = mixture.probability * np.sqrt(precision) * np.exp((np.minimum.reduce(exponent) - exponent) / 2) + 1e-300
    weight /= np.add.reduce(weight)
    slope = np.add.reduce(weight * slopes)
    curvature = np.add.reduce(weight * (precision - slopes * slopes)) + slope * slope
    # Between two components the curvature is negative, which no Gaussian has. The widest one then stands in.
    curvature = np.maximum(curvature, np.add.reduce(weight[1:] * precision[1:]) + 1e-3 * precision[-1])
    return error - slope / curvature, np.maximum(1 / curvature - others, mixture.variance[0]), weight[0]
