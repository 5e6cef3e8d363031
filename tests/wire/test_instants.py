"""One epoch for each instant, whatever the sender does with formats, rates, stamps and the more-follows bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsd_lite.gnss.epoch import UNKNOWN_CHANNEL
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.simulator.scenario import Scenario
from tests.rtcm_sender import Sender, simulated
from tests.wire.test_msm import reader

SCENARIO = Scenario(burst=True, clock_bias_s=1e-4)
MSM4, MSM7 = (1074, 1084, 1094, 1124), (1077, 1087, 1097, 1127)


def true_epochs():
    return simulated(SCENARIO, 16)[0]


def read(instants, **keys):
    """Each epoch, after the number of the instant whose messages completed it."""
    truth = true_epochs()[0]
    channels = {track.satellite: track.channel for track in truth.signal_set.tracks}
    ranges_m = dict(zip((track.satellite for track in truth.signal_set.tracks), truth.pseudorange_m, strict=True))
    gather, _ = reader(
        **{"channel": channels.get, "predict_m": lambda satellite, time: ranges_m[satellite] + 9e4} | keys
    )
    numbered = [(number, frame) for number, frames in enumerate(instants) for frame in frames]
    return [(number, epoch) for number, frame in numbered for epoch in gather.read(frame, truth.time, 18)]


def sent(kinds, **keys):
    """`kinds` is the same for every instant, or a function of its number."""
    sender = Sender()
    return [
        sender.instant(each, kinds(n) if callable(kinds) else kinds, **keys) for n, each in enumerate(true_epochs())
    ]


def summary(found):
    """For each epoch: its instant, how many instants late it came, and its systems. Its ranges must be true."""
    rows = []
    for came, epoch in found:
        number = round(epoch.time - true_epochs()[0].time)
        truth = true_epochs()[number]
        true_m = {
            (each.satellite, each.signal.band): truth.pseudorange_m[n] for n, each in enumerate(truth.signal_set.tracks)
        }
        expected_m = [true_m[track.satellite, track.signal.band] for track in epoch.signal_set.tracks]
        assert epoch.time == truth.time and epoch.pseudorange_m == pytest.approx(expected_m, abs=0.02, rel=0)
        rows.append(
            (number, came - number, "".join(sorted({system_of(each).letter for each in epoch.signal_set.by_satellite})))
        )
    return rows


def whole(first, letters="CEGR"):
    return [(number, 0, letters) for number in range(first, 16)]


def arcs_of_gps_l1(found):
    return {epoch.arc[0] for _, epoch in found}


@pytest.mark.parametrize("kinds", [MSM4, MSM7, MSM7[::-1], (1073, 1083, 1093, 1123), (1071, 1081, 1091, 1121)])
def test_a_sound_stream_gives_each_epoch_with_its_last_message(kinds):
    assert summary(read(sent(kinds))) == whole(0)


@pytest.mark.parametrize("kinds", [(1001, 1009), (1002, 1010), (1003, 1011), (1004, 1012), (1012, 1004)])
def test_legacy_messages_of_every_kind(kinds):
    assert summary(read(sent(kinds))) == whole(0, "GR")


def test_a_bit_that_never_promises_more_costs_part_of_the_first_epoch():
    assert summary(read(sent(MSM7, more=False))) == [(0, 0, "G"), *whole(1)]


def test_a_bit_that_always_promises_more_delays_only_the_first_epochs():
    assert summary(read(sent(MSM7, more=True))) == [(number, 1, "CEGR") for number in range(5)] + whole(5)


@pytest.mark.parametrize("more", [None, False, True])
def test_systems_at_different_rates(more):
    found = summary(read(sent(lambda number: MSM7[:1] if number % 5 else MSM7, more=more)))
    assert [(number, letters) for number, _, letters in found[1:15]] == [
        (n, "G" if n % 5 else "CEGR") for n in range(1, 15)
    ]
    assert more is not None or not any(late for _, late, _ in found)


@pytest.mark.parametrize("apart", [False, True], ids=["one set", "two sets"])
def test_msm7_now_and_then_beside_msm4_breaks_no_arc(apart):
    extra = [frames * (number % 5 == 0) for number, frames in enumerate(sent(MSM7))]
    usual = [
        one if apart or not more else two
        for one, two, more in zip(sent(MSM4), sent(MSM4, more=True), extra, strict=True)
    ]
    found = read([one + two for one, two in zip(usual, extra, strict=True)])
    assert summary(found) == whole(0) and len(arcs_of_gps_l1(found)) == 1
    assert np.isfinite(found[5][1].doppler_hz).all() != apart


def test_a_slip_shows_between_msm7_and_msm4():
    one, two, *_ = true_epochs()
    found = read([Sender(locked_s=100).instant(one, MSM7), Sender(locked_s=60).instant(two, MSM4)])
    assert len(arcs_of_gps_l1(found)) == 2


def test_legacy_messages_beside_msm_are_passed_over():
    found = read([one + two for one, two in zip(sent((1004, 1012)), sent(MSM7), strict=True)])
    assert summary(found) == [(0, 0, "GR"), *whole(1)]
    assert "2X" not in {track.signal.code for track in found[-1][1].signal_set.tracks}
    assert found[0][1].arc[0] not in arcs_of_gps_l1(found[1:])


def test_msm1_and_msm2_make_up_msm3_and_msm2_alone_says_that_it_has_no_code():
    (_, both), (_, three), (_, alone) = (read(sent(kinds))[3] for kinds in ((1072, 1071), (1073,), (1072,)))
    assert (both.pseudorange_m == three.pseudorange_m).all() and (both.phase_cycles == three.phase_cycles).all()
    assert both.code_sigma_m is None and (alone.phase_cycles == three.phase_cycles).all()
    assert (np.abs(alone.pseudorange_m - three.pseudorange_m) < alone.code_sigma_m).all()


def test_whole_milliseconds_are_restored_alike_when_clock_and_prediction_are_off_by_half_of_one():
    (truth, *_), _ = simulated(Scenario(burst=True, clock_bias_s=0.499e-3), 2)
    satellites = [track.satellite for track in truth.signal_set.tracks]
    rough_m = dict(zip(satellites, truth.pseudorange_m - 1.5e5 + 3e4 * (-1) ** np.array(satellites), strict=True))
    ((_, epoch),) = read([Sender().instant(truth, (1071,))], predict_m=lambda satellite, time: rough_m[satellite])
    true_m = truth.pseudorange_m[[truth.signal_set.rows[slot] for slot in epoch.signal_set.rows]]
    assert np.ptp(epoch.pseudorange_m - true_m) < 0.02


def test_ranges_without_whole_milliseconds_wait_for_a_prediction():
    assert summary(read(sent((1073, 1094)), predict_m=lambda satellite, time: None)) == whole(0, "E")


@pytest.mark.parametrize(
    ("kinds", "system", "late_s"),
    [
        (MSM7, System.GLONASS, 1),
        (MSM7, System.GLONASS, -1),
        (MSM7, System.GLONASS, 18),
        ((1004, 1012), System.GLONASS, 1),
        ((1087, 1077), System.GLONASS, 1),
        (MSM7, System.BEIDOU, 14),
    ],
)
def test_a_system_stamped_whole_seconds_off_is_left_out_and_then_put_right(kinds, system, late_s):
    found, letters = summary(read(sent(kinds, late_s={system: late_s}))), "CEGR" if len(kinds) == 4 else "GR"
    assert [number for number, _, _ in found] == list(range(16))
    assert {each for _, _, each in found[:4]} == {letters.replace(system.letter, "")}
    assert found[6:] == whole(6, letters)


def test_stamps_that_come_right_again_are_believed_at_once():
    instants = sent(MSM7, late_s={System.GLONASS: 1})[:10] + sent(MSM7)[10:]
    assert summary(read(instants))[6:] == whole(6)


def test_stamps_that_turn_late_are_not_taken_for_lost_messages():
    instants = sent((1004, 1012))[:5] + sent((1004, 1012), late_s={System.GLONASS: 1})[5:]
    assert [letters for _, _, letters in summary(read(instants))] == ["GR"] * 5 + ["G"] * 4 + ["GR"] * 7


def test_lost_messages_are_not_taken_for_late_stamps():
    instants = sent((1004, 1012))
    del instants[5][1], instants[6][0]
    assert [letters for _, _, letters in summary(read(instants))] == ["GR"] * 5 + ["G", "R"] + ["GR"] * 9


@settings(max_examples=40)
@given(st.sampled_from([MSM7, (1004, 1012)]), st.sampled_from([None, False, True]), st.randoms(use_true_random=True))
def test_lost_and_repeated_messages_never_give_an_instant_twice_or_wrong_ranges(kinds, more, rng):
    instants = [
        [each for frame in frames for each in [frame] * rng.choice([0, 1, 1, 1, 2])]
        for frames in sent(kinds, more=more)
    ]
    numbers = [number for number, _, _ in summary(read(instants))]
    assert numbers == sorted(set(numbers))


def test_a_message_from_another_day_costs_at_most_its_own_instant():
    instants = sent(MSM7)
    instants[8][2:3] = sent(MSM7[2:], late_s={System.GALILEO: 90_000})[8][:1]
    assert summary(read(instants)) == [*whole(0)[:8], (8, 0, "GR"), *whole(9)]


def test_a_recording_that_plays_again_gives_its_epochs_again():
    assert [number for number, _, _ in summary(read(sent(MSM7) + sent(MSM7)[12:]))] == [*range(16), *range(12, 16)]


def test_another_station_at_the_same_instant_has_its_own_epoch_and_arcs():
    found = read([Sender(station_id).instant(true_epochs()[0], MSM7) for station_id in (101, 102)])
    assert [epoch.station_id for _, epoch in found] == [101, 102] and len(arcs_of_gps_l1(found)) == 2


def test_for_conversion_glonass_without_a_channel_keeps_its_code():
    found = read(sent((1084,)), channel=lambda satellite: UNKNOWN_CHANNEL)
    assert summary(found) == whole(0, "R") and np.isnan(found[0][1].phase_cycles).all()
