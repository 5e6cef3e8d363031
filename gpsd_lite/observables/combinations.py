"""Combinations of a satellite's signals, as functions of the uncombined ones."""

from __future__ import annotations

from gpsd_lite.gnss.signals import BANDS
from gpsd_lite.observables.observable import CLOCK_OF_BAND, Observable


def ionosphere_free(signals: list[Observable]) -> list[Observable]:
    """One satellite's first signal combined with its partner; nothing if it has none."""
    first = signals[0]
    if first.partner is None:
        return []
    second = next(each for each in signals if each.slot == first.partner_slot)
    own, other, share = first.terms, second.terms, first.terms.partner_share
    gain = (1 + share) ** 2 + share**2
    terms = own._replace(
        dispersion=0.0,
        code_bias_m=own.code_bias_m + share * (own.code_bias_m - other.code_bias_m),
        code_bias_variance_m2=gain * max(own.code_bias_variance_m2, other.code_bias_variance_m2),
        noise_gain=gain,
    )
    clock = len(BANDS) * first.clock + CLOCK_OF_BAND[second.bands[0]]
    return [first._replace(terms=terms, clock=clock, bands=first.bands + second.bands)]
