"""Plays a recording once as it is and once more as the trunk from which a process forks for each fault."""

import dataclasses
import math
import multiprocessing
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.faults.injection import Injector
from benchmarks.faults.kinds import CONTROL, Kind
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_enu, ecef_to_geodetic, geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.store import Store
from gpsd_lite.storage.recording import Recording
from tests.support import LOGS

WINDOW_S = 30.0  # for which each fault lasts, and is watched
WARM_UP_S = 60.0  # from the first fix
LONGEST_S = 300.0  # of a recording
LEAD_S = 2.5  # from the fork to the onset, since the base is read ahead
WRONG_FIXED_M = 0.3


class Source(NamedTuple):
    log: str
    base: str | None = None
    settings: Settings = Settings()
    base_position: tuple | None = None  # if the base does not send it
    truth: tuple | None = None  # of a surveyed antenna; otherwise the fixes without the fault stand in
    late_s: float = 0.0  # of the base's data, as over a live link

    @property
    def role(self):
        return "static" if self.settings.static else "pair" if self.base else "alone"

    def __str__(self):
        return self.log + " with its base" * bool(self.base) + f" {self.late_s:g} s late" * bool(self.late_s)


class Scene(NamedTuple):
    """What there is to spoil at a fault's onset."""

    onset: GpsTime
    rover_m: np.ndarray
    base_m: np.ndarray | None
    satellites: list[int]  # in use
    tracks: tuple
    store: Store
    ephemerides: Mapping  # of the whole recording, so that a satellite that rises is spoilt too


class Trial(NamedTuple):
    kind: Kind
    number: int  # among its kind
    size: float
    rng: np.random.Generator


@dataclasses.dataclass
class Verdict:
    detected_s: float | None = None
    unnoticed_m: float = 0.0  # the furthest that the fault moved a fix before it was detected
    protected: int = 0  # epochs whose state was ok
    misleading: int = 0  # those of them whose error exceeded a protection level
    wrong_fixed: int = 0  # rtk_fixed, off by over WRONG_FIXED_M, and without a warning
    excused_fixed: int = 0  # the same, in a fault too small for the data to reveal


def signs(fix):
    """All that tells a user of trouble."""
    problem = fix.base_problem and fix.base_problem.reason
    excluded = fix.integrity.excluded if fix.integrity else ()
    return {fix.reason, problem, *excluded, *(each.reason for each in fix.warnings)} - {None}


class Playback:
    def __init__(self, source):
        self.source, self.messages, self.clean = source, [], {}  # clean: results, by their epoch's place in messages
        engine, _ = self._engine()
        first = None
        for message in (each for chunk in Recording(LOGS / source.log) for each in engine.decode(chunk)):
            if result := engine.take(message):
                self.clean[len(self.messages)] = result
                first = first or (result.estimate and message.time)
                if first and message.time - first > LONGEST_S:
                    break
            self.messages.append(message)
        self._ephemerides, end = engine.store.ephemerides, max(filter(None, map(self._time, self.clean)))
        self._starts = [
            index
            for index, result in self.clean.items()
            if result.estimate
            and first.plus(WARM_UP_S) < result.epoch.time < end.plus(-WINDOW_S - LEAD_S)
            and (result.fix.quality == "rtk_fixed" or not source.base)
        ]

    def run(self, trials, *, trace=False):
        """Each trial with its verdict, in the order of their onsets."""
        engine, at_base = self._engine()
        starts = [trial.rng.choice(self._starts) for trial in trials]
        done = 0
        for start, trial in sorted(zip(starts, trials, strict=True), key=lambda pair: pair[0]):
            for message in self.messages[done:start]:
                engine.take(message)
            done = start
            yield trial, forked(self._try, engine, at_base, start, trial, trace)

    def _time(self, index):
        return self.clean[index].epoch.time

    def _engine(self):
        source, at_base = self.source, Injector()
        base = list(Recording(LOGS / source.base)) if source.base else None  # forks would share an open file's offset
        engine = NavigationEngine(source.settings, base=base)
        if source.base:
            stream = engine._base.stream
            decode, told = (
                stream.feed,
                [Station(geodetic_to_ecef(source.base_position))] if source.base_position else [],
            )
            stream.feed = lambda data: at_base(each for part in (told, decode(data)) for each in part)
            advance = engine._base.advance
            engine._base.advance = lambda now, *more, **named: advance(now.plus(-source.late_s), *more, **named)
        return engine, at_base

    def _scene(self, start, store):
        _, epoch, estimate = self.clean[start]
        satellites = sorted(set(estimate.observables.selection.satellite[estimate.used].tolist()))
        base_m = estimate.base.ecef_m if self.source.base else None
        onset, tracks = epoch.time.plus(LEAD_S), epoch.signal_set.tracks
        return Scene(onset, estimate.ecef_m, base_m, satellites, tracks, store, self._ephemerides)

    def _try(self, engine, at_base, start, trial, trace):
        scene, at_rover, verdict = self._scene(start, engine.store), Injector(), Verdict()
        withheld = engine.store.withheld  # a false ephemeris is held back without a word
        fault = trial.kind.make(scene, trial.size, trial.rng)
        at_rover.onset, at_rover.spoil = scene.onset, fault.rover
        at_base.onset, at_base.spoil, at_base.hides_station = scene.onset, fault.base, fault.hides_station
        if fault.settings:
            engine = NavigationEngine(dataclasses.replace(self.source.settings, **fault.settings), engine.store)
        for index, message in enumerate(self.messages[start:], start):
            *_, result = map(engine.take, at_rover([message]))
            if not (isinstance(message, Epoch) and message.time) or (elapsed_s := message.time - scene.onset) < 0:
                continue
            if elapsed_s > WINDOW_S:
                break
            fix, clean = result.fix, self.clean[index].fix
            noticed = signs(fix) - signs(clean) or engine.store.withheld - withheld
            if noticed and verdict.detected_s is None:
                verdict.detected_s = elapsed_s
            error_m = self._judge(verdict, fix, clean, fault.movement_m(elapsed_s))
            if trace and trial.kind is not CONTROL:
                print(f"{elapsed_s:5.1f} s", fix.quality, error_m, fix.integrity, *sorted(signs(fix)), flush=True)
        if trial.size < trial.kind.revealed_from:
            verdict.wrong_fixed, verdict.excused_fixed = 0, verdict.wrong_fixed
        return verdict

    def _judge(self, verdict, fix, clean, movement_m):
        """Counts one epoch, and gives its error east, north and up."""
        if fix.mode != "3d" or not clean.ecef_m:
            return None
        still_m, truth = np.subtract(fix.ecef_m, movement_m), self.source.truth
        if verdict.detected_s is None:
            verdict.unnoticed_m = max(verdict.unnoticed_m, math.dist(still_m, clean.ecef_m))
        east_m, north_m, up_m = error_m = ecef_to_enu(still_m, truth or ecef_to_geodetic(clean.ecef_m))
        if (integrity := fix.integrity).state == "ok":
            verdict.protected += 1
            verdict.misleading += (
                math.hypot(east_m, north_m) > integrity.horizontal_protection_m
                or abs(up_m) > integrity.vertical_protection_m
            )
        if fix.quality == "rtk_fixed" and not fix.warnings and (truth or clean.quality == "rtk_fixed"):
            verdict.wrong_fixed += math.hypot(*error_m) > WRONG_FIXED_M
        return np.round(error_m, 2)


def forked(function, *arguments):
    """Its result, from a copy of this process. None if it raised, which the copy reports."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=lambda: theirs.send(function(*arguments)))
    with ours, theirs:
        process.start()
        process.join()
        return None if process.exitcode else ours.recv()
