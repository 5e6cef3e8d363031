"""The slip detector, on a simulated drive whose slips the receiver does not flag."""

import dataclasses
import functools

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.observables.slips import SlipDetector
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording


@functools.cache
def epochs(bands, rate_hz=1.0, count=40):
    data = recording(Scenario(systems=["gps"], bands=bands, motion="drive", rate_hz=rate_hz), count / rate_hz)
    return [message for message in NavigationEngine().decode(data) if isinstance(message, Epoch)]


def broken(track, change=lambda epoch: {}):
    """The rows whose arc has changed, when the second half of the epochs is changed so."""
    detector, half = SlipDetector(), len(track) // 2
    track = [*track[:half], *(dataclasses.replace(epoch, **change(epoch)) for epoch in track[half:])]
    arcs = [dict(zip(epoch.signal_set.rows, detector.mark(epoch, epoch.time).arc, strict=True)) for epoch in track]
    return [row for row, (slot, arc) in enumerate(arcs[0].items()) if arcs[-1].get(slot, arc) != arc]


def slip(rows, cycles):
    return lambda epoch: {"phase_cycles": epoch.phase_cycles + cycles * np.isin(np.arange(len(epoch.arc)), rows)}


@pytest.mark.parametrize("rate_hz", [1 / 30, 1, 10])
def test_hard_driving_is_no_slip(rate_hz):
    assert broken(epochs(2, rate_hz, 20 if rate_hz < 1 else 40)) == []


def test_one_cycle_on_one_band_ends_both_of_that_satellites_arcs():
    assert broken(epochs(2), slip([3], 1)) == [2, 3]


def test_doppler_finds_a_slip_on_a_single_band():
    assert broken(epochs(1), slip([4], 12)) == [4]


def test_doppler_tells_which_of_two_bands_slipped():
    assert broken(epochs(2), slip([3], 12)) == [3]


def test_a_step_of_the_clock_is_no_slip():
    def step(epoch):
        return {"phase_cycles": epoch.phase_cycles + [track.frequency_hz / 1000 for track in epoch.signal_set.tracks]}

    assert broken(epochs(2), step) == []


def test_dopplers_that_agree_on_nothing_end_no_arc():
    assert broken(epochs(1), lambda epoch: {"doppler_hz": epoch.doppler_hz * 150}) == []


def test_marking_keeps_all_of_an_epoch_but_its_arcs():
    kept = {field.name: object() for field in dataclasses.fields(Epoch)}
    marked = Epoch(**kept).with_arcs(arc := np.arange(3))
    assert {name: getattr(marked, name) for name in kept} == kept | {"arc": arc}
