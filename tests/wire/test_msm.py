"""Multiple signal messages, against pyrtcm."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMMessage

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import number_of
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime
from gpsd_lite.wire import ubx
from gpsd_lite.wire.observations import RtcmEpochReader
from tests.edits import decode, frames_of, msm_header, rtcm_frame
from tests.support import real_log

NEAR = GpsTime(2009, 600_000.0)
GPS, GLONASS, SBAS, BEIDOU = 1074, 1084, 1104, 1124


class Reader(RtcmEpochReader):
    def read(self, frame, near, leap_s):
        return self.gather(self.decode(frame, near, leap_s))


def reader(channel=lambda satellite: 0, predict_m=lambda satellite, time: None):
    counters = Counter()
    return Reader(counters, channel, predict_m), counters


def message(kind, stamp, more_follow=False):
    """An MSM4 with one signal of satellite 1."""
    return rtcm_frame([*msm_header(kind, stamp, [1], [2], 1, more_follow), (8, 70), (10 + 48, 0)])


def alone(frame):
    """The one epoch of a message that is made the last of its instant."""
    payload = bytearray(frame.payload)
    payload[6] &= ~0b10
    (epoch,) = reader()[0].read(frame._replace(payload=bytes(payload)), NEAR, 18)
    return epoch


def by_pyrtcm(frame):
    """By satellite number and RINEX code: range and phase in metres, range rate, C/N0 and the half-cycle flag."""
    theirs, level = RTCMMessage(payload=frame.payload), frame.kind % 10

    def field(number, index, invalid=None):
        value = getattr(theirs, f"DF{number}_{index:02d}", math.nan)
        return math.nan if value == invalid else value

    numbers = [number for number in range(1, 65) if theirs.DF394 >> 64 - number & 1]  # it names no R25 and up
    places = [place for place, bit in enumerate(f"{theirs.DF396:0{theirs.NSat * theirs.NSig}b}") if bit == "1"]
    code, phase, cn0 = (405, 406, 408) if level >= 6 else (400, 401, 403)
    cells = {}
    for cell, place in enumerate(places, 1):
        row = place // theirs.NSig + 1
        rough_ms = field(397, row, 255) + field(398, row)
        range_m = (rough_ms + field(code, cell, -(2**-10))) * LIGHT_MPS / 1000
        if range_m > 0 and rough_ms >= 1:
            cells[numbers[row - 1], getattr(theirs, f"CELLSIG_{cell:02d}")] = (
                range_m,
                (rough_ms + field(phase, cell, -(2**-8))) * LIGHT_MPS / 1000,
                field(399, row, -8192) + field(404, cell, -16384 * 0.0001),
                field(cn0, cell) or 40,
                field(420, cell),
            )
    return cells


def assert_as_pyrtcm(frame):
    epoch, theirs = alone(frame), by_pyrtcm(frame)
    wavelength_m = LIGHT_MPS / np.array([track.frequency_hz for track in epoch.signal_set.tracks])
    in_metres = epoch.pseudorange_m, epoch.phase_cycles * wavelength_m, -epoch.doppler_hz * wavelength_m
    keys = [(number_of(track.satellite), track.signal.code) for track in epoch.signal_set.tracks]
    assert keys == list(theirs)
    ours = np.column_stack([*in_metres, epoch.cn0_dbhz, epoch.half_cycle])
    np.testing.assert_allclose(ours, np.reshape(list(theirs.values()), (-1, 5)), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("stromlo-rover.rtcm3", (1074, 1084, 1094, 1114, 1124)),
        ("stromlo-base.rtcm3", (1077, 1087, 1097, 1117, 1127)),
        ("galway-hour.ubx", (1077, 1087)),
    ],
)
def test_real_messages_are_read_as_pyrtcm_reads_them(name, kinds):
    for kind in kinds:
        frames = [frame for frame in frames_of(real_log(name), 150_000) if frame.kind == kind]
        assert len(frames) > 50
        for frame in frames[::25]:
            assert_as_pyrtcm(frame)


@given(
    st.sampled_from([1070, 1080, 1090, 1110, 1120]),
    st.integers(4, 7),
    st.sets(st.integers(1, 10), max_size=6),
    st.randoms(use_true_random=True),
)
def test_random_messages_of_each_level_are_read_as_pyrtcm_reads_them(system, level, numbers, rng):
    signals = [2, 8] if system == 1080 else [2, 15, 16]
    header = msm_header(system + level, 1000, numbers, signals, rng.getrandbits(18))
    assert_as_pyrtcm(rtcm_frame([*header, (2000, rng.getrandbits(2000))]))


def test_a_receiver_that_sends_both_formats_says_the_same_in_each():
    """This one, an M8P, gives the range rates of its MSM7 the wrong sign."""
    frames = frames_of(real_log("galway-hour.ubx"), 60_000)
    raw, _ = decode([frame for frame in frames if frame.kind == ubx.RAWX], Epoch)
    coded, _ = decode([frame for frame in frames if not frame.is_ubx], Epoch, raw[0].time)
    by_second = {round(epoch.time - raw[0].time): epoch for epoch in raw}
    assert len(coded) > 30
    for epoch in coded[1:-1]:
        other = by_second[round(epoch.time - raw[0].time)]
        rows = [other.signal_set.tracks.index(track) for track in epoch.signal_set.tracks]
        assert {track.signal.band.name for track in epoch.signal_set.tracks} == {"L1", "G1"}
        assert epoch.cn0_dbhz.tolist() == other.cn0_dbhz[rows].tolist()
        # Only the RAWX holds the receiver's clock, which is the same in metres on every carrier.
        wavelength_m = LIGHT_MPS / np.array([track.frequency_hz for track in epoch.signal_set.tracks])
        assert np.ptp((epoch.doppler_hz - other.doppler_hz[rows]) * wavelength_m) < 0.5
        assert np.ptp(epoch.pseudorange_m - other.pseudorange_m[rows]) < 10


@pytest.mark.parametrize(("name", "near"), [("stromlo-base.rtcm3", NEAR), ("galway-hour.ubx", GpsTime(2023, 1e5))])
def test_doppler_is_the_rate_at_which_the_phase_falls(name, near):
    epochs, _ = decode([frame for frame in frames_of(real_log(name), 150_000) if not frame.is_ubx], Epoch, near)
    pairs = [(one, two) for one, two in itertools.pairwise(epochs) if one.signal_set is two.signal_set]
    assert len(pairs) > 30
    for one, two in pairs:
        assert np.nanmedian(np.abs((two.phase_cycles - one.phase_cycles) / (two.time - one.time) + two.doppler_hz)) < 2


@pytest.mark.parametrize(
    ("kind", "stamp", "expected"),
    [
        (GPS, 599_000_500, (2009, 599_000.5)),
        (GPS, 1000, (2010, 1)),
        (BEIDOU, (WEEK_S - 10) * 1000, (2010, 4)),
        (GLONASS, 0 << 27 | 3 * 3600_000, (2010, 18)),  # 03:00 on Sunday in Moscow
        (GLONASS, 6 << 27 | 3 * 3600_000, (2009, 6 * DAY_S + 18)),
        (GLONASS, 7 << 27 | 3 * 3600_000, (2010, 18)),  # the day is not known
    ],
)
def test_each_systems_stamp_becomes_gps_time(kind, stamp, expected):
    assert alone(message(kind, stamp)).time == expected


def test_the_messages_of_an_instant_make_one_epoch_even_if_the_last_is_foreign_lost_or_misdated():
    gather, counters = reader()

    def sizes(*arguments):
        return [(each.time.tow_s, len(each.signal_set.tracks)) for each in gather.read(message(*arguments), NEAR, 18)]

    assert sizes(GPS, 20_000, True) == sizes(BEIDOU, 6000, True) == []
    assert sizes(SBAS, 20_000) == [(20, 2)]
    assert sizes(GPS, 21_000, True) == []
    assert sizes(GPS, 22_000, True) == [(21, 1)]
    assert sizes(BEIDOU, 2**30 - 6000) == [(22, 1)]
    assert counters == {"messages_refused": 1}


def test_glonass_in_msm4_waits_for_its_channel():
    for channel, expected in ((None, []), (-7, [1598.0625e6])):
        (epoch,) = reader(lambda satellite, channel=channel: channel)[0].read(message(GLONASS, 0), NEAR, 18)
        assert [track.frequency_hz for track in epoch.signal_set.tracks] == expected


def test_a_track_comes_once_though_two_messages_disagree_on_its_channel():
    gather, _ = reader()
    gather.read(message(GLONASS, 0, True), NEAR, 18)
    (epoch,) = gather.read(rtcm_frame([*msm_header(1085, 0, [1], [2], 1), (8, 70), (4, 9), (24 + 63, 0)]), NEAR, 18)
    assert [track.channel for track in epoch.signal_set.tracks] == [2]


@pytest.mark.parametrize("level", [4, 6])
def test_an_arc_lasts_while_the_lock_time_grows(level):
    """The indicators stand for 0.5 s, 1 s, 2 s, 9 min or more, and 1 s."""
    gather, arcs = reader()[0], []
    before, width, indicators = (37, 4, (5, 6, 7, 15, 6)) if level == 4 else (44, 10, (160, 192, 224, 480, 192))
    for second, indicator in enumerate(indicators):
        body = [(8, 70), (10 + before, 0), (width, indicator), (11, 0)]
        frame = rtcm_frame(msm_header(1070 + level, 1000 * second, [1], [2], 1) + body)
        arcs.append(gather.read(frame, NEAR, 18)[0].arc[0])
    assert (np.diff(arcs) != 0).tolist() == [False, False, False, True]


def test_a_message_cut_anywhere_is_refused():
    frame = message(GPS, 0)
    for size in range(len(frame.payload)):
        with pytest.raises(MalformedError):
            reader()[0].read(frame._replace(payload=frame.payload[:size]), NEAR, 18)


@given(
    st.sampled_from([1070, 1090, 1120]),
    st.sampled_from([1, 3]),
    st.sets(st.integers(1, 10)),
    st.randoms(use_true_random=True),
)
def test_random_messages_without_whole_milliseconds_are_read_as_pyrtcm_reads_them(system, level, numbers, rng):
    """pyrtcm cannot read MSM2."""
    frame = rtcm_frame([*msm_header(system + level, 1000, numbers, [2], -1), (600, rng.getrandbits(600))])
    theirs, ours = RTCMMessage(payload=frame.payload), reader()[0].decode(frame, NEAR, 18)
    assert not ours.whole_ranges
    for track, cell in ours.cells.values():
        index = sorted(numbers).index(number_of(track.satellite)) + 1
        rough_ms, code_ms, phase_ms = (getattr(theirs, f"DF{each}_{index:02d}", math.nan) for each in (398, 400, 401))
        found_ms = cell.pseudorange_m / LIGHT_MPS * 1000, cell.phase_cycles / track.frequency_hz * 1000
        assert found_ms == pytest.approx((rough_ms + code_ms, rough_ms + phase_ms), abs=1e-12, nan_ok=True)
        assert cell.half_cycle == getattr(theirs, f"DF420_{index:02d}", 0)
    assert len(ours.cells) >= len(numbers) - 1  # one may have drawn the value for invalid
