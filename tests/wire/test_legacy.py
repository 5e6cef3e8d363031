"""RTCM 1001 to 1004 and 1009 to 1012, against pyrtcm."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMMessage

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import number_of
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.wire.cells import time_of
from gpsd_lite.wire.legacy import LegacyReader
from tests.edits import frames_of, rtcm_frame
from tests.rtcm_sender import MS_M, legacy_lock_s
from tests.support import real_log
from tests.wire.test_msm import reader

NEAR = GpsTime(2009, 600_000.0)
BLOCK_BITS = {1001: 58, 1002: 74, 1003: 101, 1004: 125, 1009: 64, 1010: 79, 1011: 107, 1012: 130}
L1_M = LIGHT_MPS / 1575.42e6


def header(kind, stamp, count):
    return [(12, kind), (12, 0), (27 if kind >= 1009 else 30, stamp), (1, 0), (5, count), (4, 0)]


def one_satellite(second, lead_m=0.0, lock=127):
    block = [(6, 3), (1, 0), (24, 1000), (20, round(lead_m / 0.0005)), (7, lock), (8, 70), (8, 180)]
    return rtcm_frame(header(1002, 1000 * second, 1) + block)


def by_pyrtcm(frame):
    """By satellite number and RINEX code: range and phase in metres, C/N0 and the lock time."""
    theirs, glonass, cells = RTCMMessage(payload=frame.payload), frame.kind >= 1009, {}
    numbers = (38, 39, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50) if glonass else range(9, 21)
    for index in range(1, 1 + (theirs.DF035 if glonass else theirs.DF006)):
        values = [getattr(theirs, f"DF{number:03d}_{index:02d}", None) for number in numbers]
        number, p_code, rest_m, lead_m, lock, units, cn0, code, delay_m, lead2_m, lock2, cn02 = values
        if not 0 < number <= 32 or (glonass and getattr(theirs, f"DF040_{index:02d}") > 20):
            continue
        range_m = rest_m + (units or 0) * MS_M * (1 + glonass)
        signals = [("1P" if p_code else "1C", 0.0, lead_m, cn0, lock)]
        if code is not None and delay_m > -163.83 and not (glonass and code > 1):
            signals.append(
                ((("2C", "2P") if glonass else ("2X", "2P", "2W", "2W"))[code], delay_m, lead2_m, cn02, lock2)
            )
        for name, delay_m, lead_m, cn0, lock in signals:
            phase_m = range_m + lead_m if lead_m > -262.1437 else math.nan
            cells[number, name] = range_m + delay_m, phase_m, cn0 or 40, legacy_lock_s(lock)
    return cells


def assert_as_pyrtcm(frame):
    ours = {
        (number_of(track.satellite), track.signal.code): (
            cell.pseudorange_m,
            cell.phase_cycles * LIGHT_MPS / track.frequency_hz,
            cell.cn0_dbhz,
            cell.lock_s,
        )
        for track, cell in LegacyReader(Counter()).read(frame, NEAR, 18).cells.values()
    }
    theirs = by_pyrtcm(frame)
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["legacy-rover-testglo.rtcm3", "legacy-only-caster.rtcm3"])
def test_real_messages_are_read_as_pyrtcm_reads_them(name):
    frames = [frame for frame in frames_of(real_log(f"../field/{name}")) if frame.kind in BLOCK_BITS]
    assert {frame.kind for frame in frames[::7]} == {1004, 1012}
    for frame in frames[::7]:
        assert_as_pyrtcm(frame)


@given(st.sampled_from(list(BLOCK_BITS)), st.sets(st.integers(0, 63), max_size=12), st.randoms(use_true_random=True))
def test_random_messages_are_read_as_pyrtcm_reads_them(kind, numbers, rng):
    width = BLOCK_BITS[kind] - 6
    blocks = [field for number in numbers for field in ((6, number), (width, rng.getrandbits(width)))]
    assert_as_pyrtcm(rtcm_frame(header(kind, 1000, len(numbers)) + blocks))


def test_invalid_fields_cost_only_their_own_measurement():
    def cells(rest, lead, delay):
        block = [(6, 3), (1, 0), (24, rest), (20, lead), (7, 9), (8, 70), (8, 0), (2, 3), (14, delay), (35, 0)]
        found = LegacyReader(Counter()).read(rtcm_frame(header(1004, 0, 1) + block), NEAR, 18).cells.values()
        return [(track.signal.code, math.isnan(cell.phase_cycles)) for track, cell in found]

    assert cells(5, -(2**19), 0) == [("1C", True), ("2W", False)]
    assert cells(5, 0, -(2**13)) == [("1C", False)]
    assert cells(0x80000, 0, 0) == []


def test_a_glonass_stamp_is_of_the_nearest_day():
    message = LegacyReader(Counter()).read(rtcm_frame(header(1012, 3 * 3600_000, 0)), NEAR.plus(-DAY_S), 18)
    assert time_of(message.time_ms) == (2009, 6 * DAY_S + 18)


def test_a_step_of_1500_cycles_is_no_slip():
    gather, leads_m = reader()[0], (261.0, 262.0, 263.0 - 1500 * L1_M, 264.0 - 1500 * L1_M)
    epochs = [gather.read(one_satellite(*each), NEAR, 18)[0] for each in enumerate(leads_m)]
    assert np.diff([epoch.phase_cycles[0] * L1_M for epoch in epochs]) == pytest.approx([1, 1, 1], abs=0.001)
    assert len({epoch.arc[0] for epoch in epochs}) == 1


def test_a_lock_time_that_falls_or_stays_zero_is_a_slip():
    gather, locks = reader()[0], (30, 30, 31, 5, 0, 0, 1)
    arcs = [gather.read(one_satellite(second, lock=lock), NEAR, 18)[0].arc[0] for second, lock in enumerate(locks)]
    assert (np.diff(arcs) != 0).tolist() == [False, False, True, True, True, False]


def test_a_message_cut_anywhere_is_refused():
    frame = one_satellite(0)
    for size in range(len(frame.payload)):
        with pytest.raises(MalformedError):
            LegacyReader(Counter()).read(frame._replace(payload=frame.payload[:size]), NEAR, 18)
