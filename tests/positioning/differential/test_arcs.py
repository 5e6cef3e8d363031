"""An arc's number on its way from the receiver, through the slip detector, to the single differences."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.positioning.differential.differences import Undifferenced
from gpsd_lite.positioning.differential.glonass import calibrations
from gpsd_lite.simulator.scenario import Scenario
from tests.pairs import phases_of, solve, steps, stream, worst_fixed_m

ROVER = Scenario(systems=("gps", "galileo"), bands=2, burst=True)


def broken_arcs(change, **settings):
    """How many of the rover's arcs, as the differences see them, end when the last epoch is changed so."""
    engine, observables = NavigationEngine(Settings(**settings)), []
    *earlier, last = steps(ROVER, 5)
    for step in (*earlier, last):
        for message in engine.decode(step.data):
            if isinstance(message, Epoch):
                message = dataclasses.replace(message, arc=np.where(is_second_band(message), 1, 500))
                message = dataclasses.replace(message, **change(message)) if step is last else message
            if (result := engine.take(message)) and result.estimate:
                observables.append(result.estimate.observables)
    before, after = (Undifferenced(each, calibrations(None, None)[0]).columns.arc for each in observables[-2:])
    return np.count_nonzero(before != after), len(after)


def is_second_band(epoch):
    return np.array([track.signal.band.digit != "1" for track in epoch.signal_set.tracks])


@pytest.mark.parametrize("step", [1, 256, 1024])
def test_a_loss_of_lock_shows_whatever_the_new_arcs_number(step):
    broken, signals = broken_arcs(lambda epoch: {"arc": epoch.arc + step})
    assert broken == signals > 10


def test_a_slip_on_the_band_with_the_older_arc_ends_the_combinations_arc():
    def slip(epoch):
        return {"phase_cycles": epoch.phase_cycles + 50 * (np.arange(len(epoch.arc)) == is_second_band(epoch).argmax())}

    assert broken_arcs(lambda epoch: {}, bands="ionosphere-free")[0] == 0
    assert broken_arcs(slip, bands="ionosphere-free")[0] == 1


def test_rtk_fixes_where_an_index_has_32_bits(monkeypatch):
    """As on 32-bit Raspberry Pi OS."""
    base = ROVER.base((30.0, -40.0, 1.0))
    rover_steps, chunks = steps(ROVER, 20), stream(steps(base, 20), base.position)
    monkeypatch.setattr(np, "intp", np.int32)
    track = solve(rover_steps, chunks)
    assert phases_of(track)[-1] == "rtk_fixed" and worst_fixed_m(track) < 0.04
