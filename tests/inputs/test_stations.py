"""A base's measurements belong to the position of their own station id."""

from gpsd_lite.inputs.base import BaseInput
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.scenario import Scenario
from tests.edits import encode, rtcm_frame
from tests.rtcm_sender import Sender, position_frame, simulated

HERE, THERE = (6.4e6, 0.0, 0.0), (6.4e6, 30.0, 0.0)


def follow(*steps):
    """Each step is the frames before an epoch, its station id and its message. Gives the base's data at each."""
    base, found = BaseInput(store := Store(), (), store.add), []
    for (frames, station_id, kind), epoch in zip(steps, simulated(Scenario(burst=True), 8)[0], strict=False):
        base.feed(encode([*frames, *Sender(station_id).instant(epoch, (kind,))]))
        base.advance(epoch.time)
        found.append(base.data)
    return found


def positions(*steps):
    return [data.station and data.station.ecef_m for data in follow(*((*step, 1074) for step in steps))]


def test_a_new_station_has_no_position_until_its_own_comes_and_the_old_one_is_forgotten():
    old, new = [position_frame(HERE, 1)], [position_frame(THERE, 2)]
    assert positions((old, 1), ([], 2), (new, 2), ([], 1)) == [HERE, None, THERE, None]
    assert positions((old, 1), (old, 2), (old, 2), (old, 2)) == [HERE, None, None, None]


def test_a_position_that_comes_ahead_of_its_station_waits_for_it():
    new = [position_frame(THERE, 2)]
    assert positions(([position_frame(HERE, 1)], 1), (new, 1), (new, 1), ([], 2)) == [HERE, HERE, HERE, THERE]


def test_a_relays_position_with_its_own_id_serves_once_it_is_repeated():
    relayed = [position_frame(HERE, 0)] * 2
    assert positions((relayed, 349), ([], 349), (relayed, 349)) == [None, None, HERE]


def test_no_epoch_and_no_bias_of_the_old_station_survives():
    biases = rtcm_frame([(12, 1230), (12, 1), (4, 0), (4, 0b1000), (16, 50)])
    first, second = follow(([biases, position_frame(HERE, 1)], 1, 1074), ([position_frame(THERE, 2)], 2, 1094))
    assert (first.station.ecef_m, first.station.glonass_biases_m["1C"]) == (HERE, 1.0)
    assert second.station.glonass_biases_m is None and [each.station_id for each in second.epochs.values()] == [2]


def test_a_stream_that_speaks_of_many_stations_keeps_the_one_that_measures():
    others = [position_frame(THERE, each) for each in range(2, 100)]
    assert positions(([position_frame(HERE, 1)], 1), (others, 1), ([], 2)) == [HERE, HERE, None]
