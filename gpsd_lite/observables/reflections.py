"""How likely each signal is to have come by a reflection alone.

A reflected signal is weaker than a direct one. How much weaker it must be to be suspect depends on the place: in the
open a weak signal is just a low one. So the threshold is learned, from how many pseudoranges turn out to be late.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.observables.observables import Observables

_FADE_DB_PER_S = 0.01  # how fast the memory of the strongest signal fades
_WIDTH_DB = 3.0  # the odds grow by e over this
_FIRST_DB, _CANYON_DB, _OPEN_DB = 18.0, 6.0, 36.0  # the loss at which the odds are even: at first, least and most
_LEAST_PROBABILITY = 0.002  # even for the strongest signal, so that a street can be noticed
_MOST_PROBABILITY = 0.97
_LEARN_S = 10.0  # a car leaves the open in about this time
_LONE_OUTLIER = 1.0  # damps the step towards a street, since one late range does not make one
_DB_PER_NEPER = 10 / math.log(10)


class Reflections:
    def __init__(self) -> None:
        self._even_db = _FIRST_DB
        self._strongest_db = -math.inf
        self._lessons = 0  # the first few count for more, since the first threshold is only a guess

    @property
    def enclosure(self) -> float:
        """From 0 in the open to 1 in a deep street."""
        return (_OPEN_DB - self._even_db) / (_OPEN_DB - _CANYON_DB)

    def probability(self, observables: Observables) -> Floats:
        level_db = _level_db(observables)
        odds = np.exp((max(self._strongest_db, *level_db.tolist()) - self._even_db - level_db) / _WIDTH_DB)
        probability: Floats = _LEAST_PROBABILITY + (_MOST_PROBABILITY - _LEAST_PROBABILITY) * odds / (1 + odds)
        return probability

    def learn(self, observables: Observables, expected: Floats, found: Floats, elapsed_s: float) -> None:
        """One Newton step towards the threshold at which as many reflections are expected as are found."""
        self._lessons += 1
        surplus = float((found - expected).sum())
        step_db = _WIDTH_DB * surplus / (float(expected.dot(1 - expected)) + (_LONE_OUTLIER if surplus > 0 else 0.05))
        step_db = min(max(step_db, -3 * _WIDTH_DB), 3 * _WIDTH_DB) * max(
            min(1.0, elapsed_s / _LEARN_S), 1 / self._lessons
        )
        self._even_db = min(max(self._even_db - step_db, _CANYON_DB), _OPEN_DB)
        self._strongest_db = max(self._strongest_db - _FADE_DB_PER_S * elapsed_s, *_level_db(observables).tolist())


def _level_db(observables: Observables) -> Floats:
    level_db: Floats = -_DB_PER_NEPER * np.log(observables.weakness)
    return level_db
