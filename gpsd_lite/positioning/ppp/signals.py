"""Which of an epoch's signals the PPP filter takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Ints
from gpsd_lite.observables.selection import Selection


class PppSignals(NamedTuple):
    rows: Ints  # in the selection; each gives a code
    first_rows: Ints  # one for each satellite
    satellite_index: Ints  # of each of the rows, in `first_rows`
    phased: Ints  # those of the rows that also give a phase, by their place in `rows`

    @property
    def phase_rows(self) -> Ints:
        return self.rows[self.phased]


def choose(selection: Selection, trusted: Bools, has_phase: Bools) -> PppSignals:
    """Each satellite's first band and one distant from it. A third adds little, and the cost grows with the cube."""
    first_rows = selection.first_rows[trusted[selection.first_rows]]
    second_rows = selection.partners[first_rows]
    (has_second,) = (second_rows != first_rows).nonzero()
    rows = np.concatenate([first_rows, second_rows[has_second]])
    satellite_index = np.concatenate([np.arange(len(first_rows)), has_second])
    return PppSignals(rows, first_rows, satellite_index, has_phase[rows].nonzero()[0])
