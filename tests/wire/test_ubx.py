"""RAWX, SFRBX and their forerunners, against pyubx2."""

import math
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import UBXReader

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import WEEK_S
from gpsd_lite.wire import ubx
from gpsd_lite.wire.checksums import crc24q
from tests.edits import frames_of, rawx_blocks, rawx_header, with_rawx
from tests.support import ROOT, real_log

RAWX = next(frame for frame in frames_of(ROOT / "replay_logs" / "simulated-walk.ubx") if frame.kind == ubx.RAWX)


def sample(name, kind, count=8):
    frames = [frame for frame in frames_of(real_log(name), 1_500_000) if frame.kind == kind and len(frame.payload) > 16]
    assert len(frames) >= count
    return [(frame.payload, UBXReader.parse(frame.encode())) for frame in frames[:: len(frames) // count]]


def group(message, count, *names):
    return [[getattr(message, f"{name}_{index:02d}") for name in names] for index in range(1, count + 1)]


def read(*frames):
    counters = Counter()
    reader = ubx.MeasurementReader(counters)
    return [reader.read_rawx(frame.payload) for frame in frames], +counters


@pytest.mark.parametrize(
    "name", ["colorado-x20p.ubx", "hongkong-outages.ubx", "galway-moving.ubx", "spirent-f9p.ubx", "paris-10hz.ubx"]
)
def test_rawx_is_read_as_pyubx2_reads_it(name):
    names = ("gnssId", "svId", "freqId", "prValid", "prMes", "cpValid", "cpMes", "doMes", "cno", "halfCyc", "prStd")
    for payload, theirs in sample(name, ubx.RAWX):
        ours, expected = ubx.MeasurementReader(Counter()).read_rawx(payload), []
        assert (ours.time, ours.leap_s) == ((theirs.week, theirs.rcvTow), theirs.leapS)
        assert ours.leap_confirmed == theirs.leapSec
        for system, number, slot, valid, code, has_phase, phase, *rest in group(theirs, theirs.numMeas, *names):
            if valid and number != 255:
                doppler, cn0, resolved, sigma = rest
                identity = system * 64 + number % 100, slot - 7 if system == 6 else 0
                phase = phase if has_phase and abs(phase) > 0.5 else math.nan
                expected.append([*identity, code, phase, doppler, cn0, not resolved, 0.01 * 2**sigma])
        identities = [(track.satellite, track.channel) for track in ours.signal_set.tracks]
        columns = ours.pseudorange_m, ours.phase_cycles, ours.doppler_hz, ours.cn0_dbhz, ours.half_cycle
        np.testing.assert_array_equal(np.column_stack([identities, *columns, ours.code_sigma_m]), expected)


@pytest.mark.parametrize("name", ["colorado-x20p.ubx", "hiroshima-short.ubx", "spirent-f9p.ubx"])
def test_each_signal_has_the_frequency_that_its_doppler_shows(name):
    """A satellite's signals share one range rate, which tests the table of signals against the sky."""
    frames = [frame for frame in frames_of(real_log(name), 1_500_000) if frame.kind == ubx.RAWX][-30:]
    ratios = {}
    for epoch in read(*frames)[0]:
        first = {}
        for track, doppler_hz in zip(epoch.signal_set.tracks, epoch.doppler_hz, strict=True):
            rate = doppler_hz / track.frequency_hz
            if abs(doppler_hz) > 500 and first.setdefault(track.satellite, rate) is not rate:
                ratios.setdefault(track.signal, []).append(rate / first[track.satellite])
    assert len(ratios) >= 2
    assert all(np.median(values) == pytest.approx(1, abs=1e-3) for values in ratios.values())


def test_sfrbx_is_read_as_pyubx2_reads_it():
    for payload, theirs in sample("hiroshima-short.ubx", ubx.SFRBX, 100):
        words = tuple(word for (word,) in group(theirs, theirs.numWords, "dwrd"))
        assert ubx.read_sfrbx(payload) == (theirs.gnssId, theirs.svId, theirs.sigId, theirs.freqId - 7, words, True)


def test_the_old_raw_and_sfrb_are_read_as_pyubx2_reads_them():
    for payload, theirs in sample("japan-2008.ubx", ubx.RAW):
        ours = ubx.MeasurementReader(Counter()).read_raw(payload)
        assert ours.time == (theirs.week, theirs.iTOW / 1000)
        prns = [int(satellite_name(each.satellite).replace("S", "1").lstrip("G")) for each in ours.signal_set.tracks]
        table = np.column_stack([prns, ours.pseudorange_m, ours.phase_cycles, ours.doppler_hz, ours.cn0_dbhz])
        np.testing.assert_array_equal(table, group(theirs, theirs.numSV, "sv", "prMes", "cpMes", "doMes", "cno"))
    for payload, theirs in sample("japan-2008.ubx", ubx.SFRB, 30):
        ours = ubx.read_sfrb(payload)
        assert (ours.number, ours.has_parity) == (theirs.svid, False)
        words = [int.from_bytes(word, "little") for (word,) in group(theirs, 10, "dwrd")]
        if theirs.svid < 100:
            assert [word >> 6 for word in ours.words] == [word & 0xFFFFFF for word in words]
        else:  # SBAS: 250 bits that end in their CRC
            assert list(ours.words[:7]) == words[:7]
            assert crc24q((int.from_bytes(ours.as_sent()) >> 6).to_bytes(32)) == 0


@pytest.mark.parametrize(
    "header",
    [{"count": 3}, {"count": 255}, {"tow_s": math.nan}, {"tow_s": -5}, {"tow_s": 7e5}, {"week": 65535}],
    ids=str,
)
def test_a_wrong_count_or_an_impossible_time_is_refused(header):
    with pytest.raises(MalformedError):
        read(with_rawx(RAWX, **header))


def test_a_time_just_past_either_end_of_the_week_is_carried():
    epochs, _ = read(with_rawx(RAWX, week=2047, tow_s=WEEK_S + 0.25), with_rawx(RAWX, week=2048, tow_s=-0.25))
    assert [epoch.time for epoch in epochs] == [(2048, 0.25), (2047, WEEK_S - 0.25)]


def test_a_bad_measurement_costs_only_itself():
    blocks = rawx_blocks(RAWX)[:10]
    blocks["pseudorange_m"][:3] = math.nan, 0, 1e300
    blocks["status"][3] &= 0xFF - ubx.CODE_VALID
    blocks["identity"][4] = blocks["identity"][5]
    blocks["phase_cycles"][6:9] = 0, math.inf, math.nan
    blocks["doppler_hz"][9] = math.inf
    (epoch,), counters = read(with_rawx(RAWX, blocks))
    assert counters == {"measurements_refused": 4, "signals_skipped": 1}
    assert np.isnan(epoch.phase_cycles).tolist() == [False, True, True, True, False]
    assert np.isnan(epoch.doppler_hz).tolist() == [False, False, False, False, True]


def test_an_arc_ends_with_a_fall_of_the_lock_timer_a_gap_or_a_half_cycle_flag():
    def at(second, lock_ms, flag=0):
        blocks = rawx_blocks(RAWX)[:1]
        blocks["lock_ms"], blocks["status"] = lock_ms, 0b111 | flag
        return with_rawx(RAWX, blocks, tow_s=rawx_header(RAWX)["tow_s"] + second)

    frames = at(0, 5000), at(1, 6000), at(2, 990), at(3, 1990), at(13, 3000), at(23, 13000), at(24, 14000, 8)
    arcs = [epoch.arc[0] for epoch in read(*frames)[0]]
    assert (np.diff(arcs) != 0).tolist() == [False, True, False, True, False, True]


BLOCKS = st.tuples(
    st.floats() | st.floats(2e7, 3e7),
    st.floats(),
    st.floats(width=32),
    st.tuples(st.integers(0, 8), st.integers(0, 255) | st.integers(0, 5), st.integers(0, 4), st.integers(0, 15)).map(
        lambda identity: int.from_bytes(bytes(identity), "little")
    ),
    *[st.integers(0, 255)] * 7,
)


@given(st.lists(BLOCKS, max_size=30))
def test_any_measurements_give_a_sound_epoch_and_each_is_accounted_for(rows):
    with warnings.catch_warnings(action="error"):
        (epoch,), counters = read(with_rawx(RAWX, np.array(rows, ubx.RAWX_BLOCK)))
    assert len(set(epoch.signal_set.slots)) == len(epoch.pseudorange_m) == len(rows) - counters.total()
    assert np.isfinite(epoch.pseudorange_m).all()
    assert not np.isinf([epoch.phase_cycles, epoch.doppler_hz]).any()


@given(
    st.binary(max_size=7) | st.sampled_from([8, 16, 32, 42, 48]).flatmap(lambda n: st.binary(min_size=n, max_size=n))
)
def test_any_payload_is_read_or_refused(payload):
    reader = ubx.MeasurementReader(Counter())
    for function in (reader.read_rawx, reader.read_raw, ubx.read_sfrbx, ubx.read_sfrb):
        try:
            function(payload)
        except MalformedError:
            continue
        assert len(payload) >= 8
