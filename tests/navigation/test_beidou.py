"""D1 and D2 on real logs. D1's ephemerides are compared with convbin's in tests/formats."""

import functools

import pytest

from gpsd_lite.gnss.coordinates import ecef_to_geodetic
from gpsd_lite.gnss.ephemeris import Ephemeris, Klobuchar
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation.beidou import with_parity
from gpsd_lite.wire import ubx
from tests.edits import (
    decode,
    encode,
    flipped,
    frames_of,
    is_from,
    part_of,
    with_good_parity,
    with_rawx,
    words_of,
)
from tests.formats.test_ephemerides_against_convbin import compare
from tests.support import real_log

B1I, B1I_D2, B2I, B3I = 0, 1, 2, 4


@functools.cache
def subframes(name, signal, satellite="C"):
    return [each for each in frames_of(real_log(name)) if is_from(each, satellite) and each.payload[2] == signal]


def two_frames():
    """Subframes 1 to 5 of one satellite, twice."""
    first, *_ = frames = subframes("umea-base.ubx", B1I)
    own = [each for each in frames if each.payload[1] == first.payload[1]]
    start = list(map(part_of, own)).index(1)
    return own[start : start + 10]


@pytest.mark.parametrize(
    ("name", "signal"), [("umea-base.ubx", B1I), ("umea-base.ubx", B2I), ("colorado-x20p.ubx", B3I)]
)
def test_every_real_word_has_the_parity_that_we_compute(name, signal):
    frames = subframes(name, signal)
    assert len(frames) > 100
    assert all(with_parity(word, first=not at) == word for each in frames for at, word in enumerate(words_of(each)))


def test_b1i_and_b2i_give_the_same_and_b3i_alone_is_enough():
    on_b1i, on_b2i = (decode(subframes("umea-base.ubx", signal), Ephemeris)[0] for signal in (B1I, B2I))
    assert len(on_b2i) >= 5 and set(on_b2i) <= set(on_b1i)
    on_b3i, _ = decode(subframes("colorado-x20p.ubx", B3I), Ephemeris)
    assert len(on_b3i) == 8
    assert [satellite_name(each.satellite) for each in on_b3i if not each.healthy] == ["C50"]


def test_c05_stands_at_its_station_over_the_indian_ocean():
    found, counters = decode(subframes("no-measurements.ubx", B1I_D2), Ephemeris)
    assert [(satellite_name(each.satellite), each.message) for each in found] == [("C05", "D2")] * 2
    assert not counters["messages_refused"]
    for each, seconds in [(each, seconds) for each in found for seconds in (-7200, 0, 7200)]:
        lat_deg, lon_deg, height_m = ecef_to_geodetic(satellite_state(each, each.toe.plus(seconds))[:3])
        assert abs(lat_deg) < 2.5 and abs(lon_deg - 58.7) < 0.2 and abs(height_m - 35_786e3) < 1e5


def test_convbin_decodes_the_same_d2(tmp_path):
    frames = subframes("no-measurements.ubx", B1I_D2)
    week, tow_s = decode(frames, Ephemeris)[0][0].sent
    epoch = next(each for each in frames_of(real_log("hiroshima-short.ubx")) if each.kind == ubx.RAWX)
    (tmp_path / "log.ubx").write_bytes(encode([with_rawx(epoch, week=week, tow_s=tow_s), *frames]))
    assert compare(tmp_path / "log.ubx", tmp_path) == {"C": 2}


def test_d2_has_the_ionosphere_of_d1():
    in_d1, in_d2 = (set(decode(subframes("no-measurements.ubx", signal), Klobuchar)[0]) for signal in (B1I, B1I_D2))
    assert in_d2 and in_d2 <= in_d1
    assert all(0 < each.alpha[0] < 1e-7 and 72_000 < each.beta[0] < 172_800 for each in in_d1)


def test_subframes_of_two_frames_are_never_joined():
    frames = two_frames()
    assert len(decode(frames, Ephemeris)[0]) == 1
    assert decode([frames[0], frames[1], frames[7]], Ephemeris)[0] == []


def test_a_wrong_bit_or_an_orbit_and_a_clock_of_different_times_are_refused():
    one, two, three = two_frames()[:3]
    spoilt = [flipped(three, word, 1 << 10) for word in range(2, 10)] + [with_good_parity(flipped(three, 2, 1 << 25))]
    for each in spoilt:
        found, counters = decode([one, two, each], Ephemeris)
        assert (found, counters["messages_refused"]) == ([], 1)
