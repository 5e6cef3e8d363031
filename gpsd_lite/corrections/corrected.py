"""Broadcast states plus one provider's offsets.

The provider is asked once in each of its steps, for the offsets at the step's two ends. Between them an epoch costs
one more product than on broadcast orbits.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gpsd_lite.corrections.broadcast import BroadcastModel, BroadcastOrbits
from gpsd_lite.corrections.datum import Datum
from gpsd_lite.corrections.provider import Correction, Provider
from gpsd_lite.corrections.states import CodeBias, CorrectionProblem, SatelliteModel, States
from gpsd_lite.corrections.vectors import dot, unit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.signals import SIGNALS, Band, Signal
from gpsd_lite.gnss.time import GpsTime

LEAST_SATELLITES = 4  # a provider that corrects fewer is not taken up
_EARLY_S = 0.1  # by which a receiver's clock may put an epoch before the step that it starts
_MAX_SLEW_M = 0.5  # a larger change is a new issue, which the filter bridges
_MAX_OFFSET_M = 30.0  # broadcast orbits and clocks are good to a few metres
_MAX_BIAS_M = 10.0  # against the broadcast group delay
_NO_TERMS = np.zeros((8, 3))
_IMPLAUSIBLE = CorrectionProblem(
    "implausible", f"The corrections move the satellites by over {_MAX_OFFSET_M:g} m, far more than real ones do."
)


class Offset:
    """What is added to one ephemeris's states. It follows the corrections without a step, until another replaces it."""

    def __init__(self, ephemeris: Ephemeris, slew_s: float, time: GpsTime, terms: Floats) -> None:
        self.ephemeris = ephemeris
        self.slew_s = slew_s
        self.time = time
        #: For each column of `States`: its value at that time, its rate, and what is still to be slewed away.
        self.terms = terms

    def at(self, time: GpsTime) -> Floats:
        offset: Floats = self.terms.dot(_basis(time - self.time, self.slew_s))
        return offset


def _basis(since_s: float, slew_s: float) -> tuple[float, float, float]:
    return 1.0, since_s, math.exp(-max(since_s, 0.0) / slew_s)


class CorrectedModel(NamedTuple):
    """A `SatelliteModel`."""

    ephemeris: Ephemeris
    correction: str
    issue: Offset
    sigma_m: float
    clock_walk_m2ps: float
    biases: Callable[[Signal], CodeBias]

    def code_bias(self, signal: Signal) -> CodeBias:
        return self.biases(signal)

    def state_m(self, time: GpsTime) -> Floats:
        state_m: Floats = BroadcastModel(self.issue.ephemeris).state_m(time) + self.issue.at(time)[:4]
        return state_m


class CorrectedOrbits:
    """Takes the first of `providers` that corrects enough satellites. The others stay on their broadcast orbits."""

    def __init__(self, broadcast: BroadcastOrbits, providers: Sequence[Provider], counters: Counter[str]) -> None:
        self.provider: Provider | None = None  # in use
        self.corrections: Mapping[int, Correction] = {}  # of the satellites that it corrects
        self._broadcast = broadcast
        self._providers = providers
        self._counters = counters
        self._offsets: dict[int, Offset] = {}
        self._forbidden: set[int] = set()
        self._implausible: set[Provider] = set()
        self._datums: dict[Provider, Datum] = {}
        self._band_offsets_m: dict[Band, float] = {}
        self._changes = 0
        self._step: object = None

    @property
    def changes(self) -> int:
        """How often the models have changed, other than by a change of the broadcast ones."""
        return self._changes + sum(datum.moves for datum in self._datums.values())

    def advance(self, time: GpsTime, satellites: Collection[int]) -> None:
        """`satellites` are those in view. Give the same object for as long as they stay the same."""
        step_s = min(provider.step_s for provider in self._providers)
        start = GpsTime(time.week, 0.0).plus((time.tow_s + _EARLY_S) // step_s * step_s)
        if self._step == (step := (start, satellites, self._broadcast.revision)):
            return
        self._step = step
        before = self._offsets, self._forbidden
        known = [satellite for satellite in satellites if self._broadcast.model(satellite)]
        self._forbidden = {each for each in known for provider in self._providers if provider.forbids(each, time)}
        self._take_first([each for each in known if each not in self._forbidden], time, start, start.plus(step_s))
        self._changes += before != (self._offsets, self._forbidden)

    def model(self, satellite: int) -> SatelliteModel | None:
        if (model := self._broadcast.model(satellite)) is None:
            return None
        if satellite in self._forbidden:
            return BroadcastModel(dataclasses.replace(model.ephemeris, health=1, accuracy_m=NO_ACCURACY_M))
        if not (self.provider and (correction := self.corrections.get(satellite))):
            return model
        biases = partial(self._code_bias, self.provider, correction)
        errors = correction.sigma_m, correction.walk_m2ps
        return CorrectedModel(model.ephemeris, self.provider.name, self._offsets[satellite], *errors, biases)

    def states(self, satellites: Sequence[int]) -> States:
        offsets = list(map(self._offsets.get, satellites))
        if not any(offsets):
            return self._broadcast.states(satellites)
        models = [offset or self._broadcast.model(each) for each, offset in zip(satellites, offsets, strict=True)]
        return _CorrectedStates(self._broadcast.states_of([each.ephemeris for each in models if each]), offsets)

    def problem(self, provider: Provider, time: GpsTime) -> CorrectionProblem:
        """Why it is not in use."""
        return _IMPLAUSIBLE if provider in self._implausible else provider.problem(time)

    def _take_first(self, satellites: list[int], time: GpsTime, start: GpsTime, end: GpsTime) -> None:
        self._implausible, self._band_offsets_m = set(), {}
        for provider in self._providers:
            offered = {each: found for each in satellites if (found := provider.correction(each, start, end))}
            least = 1 if provider is self.provider is self._providers[-1] else LEAST_SATELLITES
            if len(offered) < least:
                continue
            ends_m = self._plausible_offsets_m(provider, offered, start, end)
            self._counters["corrections_refused"] += len(offered) - len(ends_m)
            if len(ends_m) < least:
                self._implausible.add(provider)
                continue
            earlier = self._offsets if provider is self.provider else {}
            self.provider, self.corrections = provider, {each: offered[each] for each in ends_m}
            self._offsets = {}
            for each, ends in ends_m.items():
                terms = _terms(ends, start, end, time)
                self._offsets[each] = _follow(earlier.get(each), offered[each].ephemeris, provider, time, terms)
            return
        self.provider, self.corrections, self._offsets = None, {}, {}

    def _plausible_offsets_m(
        self, provider: Provider, offered: Mapping[int, Correction], *ends: GpsTime
    ) -> dict[int, Floats]:
        """By satellite, x, y, z and clock at each end of the step, with the clocks in the broadcast datum."""
        states = self._broadcast.states_of([each.ephemeris for each in offered.values()])
        clocks_m = states(ends[0], np.zeros(len(offered)))[:, 3]
        rows = [states(time, -clocks_m).tolist() for time in ends]  # at that GPS time, not at that clock reading
        offsets_m: dict[int, Floats] = {}
        ranges_m: dict[System, dict[int, float]] = {}  # by how much each shortens the range from below
        for (satellite, correction), *own in zip(offered.items(), *rows, strict=True):
            first, last = map(correction.offset_m, ends, own)
            if math.hypot(*first[:3]) < _MAX_OFFSET_M > math.hypot(*last[:3]):
                offsets_m[satellite] = np.array((first, last))
                ranges_m.setdefault(system_of(satellite), {})[satellite] = first[3] - dot(first, unit(own[0][:3]))
        datum = self._datums.setdefault(provider, Datum())
        for system, own_m in ranges_m.items():
            common_m = datum.offset_m(system, list(own_m.values()))
            for satellite in own_m:
                offsets_m[satellite][:, 3] -= common_m
        return {each: ends_m for each, ends_m in offsets_m.items() if abs(ends_m[:, 3]).max() < _MAX_OFFSET_M}

    def _code_bias(self, provider: Provider, correction: Correction, signal: Signal) -> CodeBias:
        """A band that the service leaves out keeps its broadcast distance from the system's first signal."""
        broadcast = BroadcastModel(correction.ephemeris).code_bias(signal)
        for each in (signal, _FIRST_SIGNALS[signal.band.system]):
            if (change := _bias_change(correction, each)) is None:
                continue
            change_m = change.delay_m - self._band_offset_m(provider, correction, each)
            if abs(change_m) < _MAX_BIAS_M:
                return CodeBias(broadcast.delay_m + change_m, change.known if each is signal else broadcast.known)
            self._counters["corrections_refused"] += 1
        return broadcast

    def _band_offset_m(self, provider: Provider, correction: Correction, signal: Signal) -> float:
        band = signal.band
        if band not in self._band_offsets_m:
            peers = {correction.ephemeris.satellite: correction, **self.corrections}
            changes = (_bias_change(each, signal) for key, each in peers.items() if system_of(key) is band.system)
            changes_m = [change.delay_m for change in changes if change] or [0.0]
            self._band_offsets_m[band] = self._datums[provider].offset_m(band, changes_m)
        return self._band_offsets_m[band]


_FIRST_SIGNALS = {signal.band.system: signal for signal in SIGNALS.values() if signal.rank == 0}


def _bias_change(correction: Correction, signal: Signal) -> CodeBias | None:
    """The service's bias less the broadcast group delay."""
    if (bias := correction.code_bias(signal)) is None:
        return None
    return bias._replace(delay_m=bias.delay_m - BroadcastModel(correction.ephemeris).code_bias(signal).delay_m)


def _terms(ends_m: Floats, start: GpsTime, end: GpsTime, time: GpsTime) -> Floats:
    """As in `Offset`, for the line through the offsets at a step's two ends."""
    terms = _NO_TERMS.copy()
    terms[4:, 0] = terms[:4, 1] = rate_mps = (ends_m[1] - ends_m[0]) / (end - start)
    terms[:4, 0] = ends_m[0] + rate_mps * (time - start)
    return terms


def _follow(offset: Offset | None, ephemeris: Ephemeris, provider: Provider, time: GpsTime, terms: Floats) -> Offset:
    """The same offset, slewing to the new terms; or a new one, where it cannot."""
    if offset and offset.ephemeris is ephemeris:
        pending_m = offset.at(time)[:4] - terms[:4, 0]
        if abs(pending_m).max() < _MAX_SLEW_M:
            # Between sparse epochs the slew has had its time.
            terms[:4, 2] = pending_m * math.exp(-max(time - offset.time - provider.step_s, 0.0) / provider.slew_s)
            offset.time, offset.terms = time, terms
            return offset
    return Offset(ephemeris, provider.slew_s, time, terms)


class _CorrectedStates:
    """`States` that follow their offsets. All that are in use are renewed together, so the first speaks for all."""

    def __init__(self, broadcast: States, offsets: Sequence[Offset | None]) -> None:
        self._broadcast = broadcast
        self._offsets = offsets
        self._first = next(filter(None, offsets))
        self._gather()

    def __call__(self, time: GpsTime, pseudorange_m: Floats) -> Floats:
        first = self._first
        if first.terms is not self._seen:
            self._gather()
        offsets = self._terms.dot(_basis(time - first.time, first.slew_s))
        states: Floats = self._broadcast(time, pseudorange_m) + offsets.reshape(-1, 8)
        return states

    def _gather(self) -> None:
        self._seen = self._first.terms
        self._terms = np.concatenate([offset.terms if offset else _NO_TERMS for offset in self._offsets])
