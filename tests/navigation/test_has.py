import contextlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import parse_satellite, satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import has, reed_solomon
from gpsd_lite.simulator.corrections.has import clock_message, page_frames
from gpsd_lite.simulator.corrections.truth import packed
from gpsd_lite.wire import ubx
from tests.augmented import Augmented

NOW = GpsTime(2400, 7205.0)
G01, G03 = map(parse_satellite, ("G01", "G03"))


def header(*blocks, of_hour_s=0, mask_id=1):
    return [(12, of_hour_s), *((1, block in blocks) for block in has.BLOCKS), (4, 0), (5, mask_id), (5, 2)]


def mask(navigation=0):
    """G01 with L1 C/A and L2 P, and G03 with L2 P alone."""
    return [(4, 1), (4, 0), (40, 0b101 << 37), (16, 1 << 15 | 1 << 6), (1, 1), (4, 0b1101), (3, navigation), (6, 0)]


ORBITS = [(4, 10), (8, 7), (13, -40), (12, 100), (12, 0), (8, 9), (13, -4096), (12, 0), (12, 0)]
WITH_MASK = packed(
    header("mask", "orbits", "code_biases") + mask() + ORBITS + [(4, 10), (11, 50), (11, -1024), (11, 5)]
)


def pages(message, message_id=3, **keys):
    return [ubx.read_sfrbx(frame[6:-2]).as_sent() for frame in page_frames(message, message_id, **keys)]


def test_the_generator_and_the_worked_example_of_the_specification():
    assert reed_solomon.GENERATOR[32, :4].tolist() == [19, 143, 180, 59]
    assert reed_solomon.GENERATOR[254, [0, 1, 2, 3, 31]].tolist() == [116, 64, 52, 174, 88]
    assert reed_solomon.decode_pages({209: b"\x99", 34: b"\x19"}) == b"\x73\x6f"


@given(st.integers(1, 32), st.integers())
def test_any_pages_give_the_message(count, seed):
    rng = random.Random(seed)
    message, ids = rng.randbytes(53 * count), rng.sample([*range(1, count + 1), *range(33, 256)], count)
    assert reed_solomon.decode_pages({each: reed_solomon.encode_page(message, count, each) for each in ids}) == message


def test_a_message_is_given_once_and_its_id_is_given_up_after_150_s():
    collector, (first, second), (other, last) = has.PageCollector(), pages(b"a" * 106), pages(b"b" * 106)
    assert [collector.add(page, NOW) for page in (first, first, second, first)] == [None, None, b"a" * 106, None]
    assert collector.add(second, NOW.plus(151)) is None
    assert [collector.add(page, NOW.plus(302)) for page in (other, last)] == [None, b"b" * 106]


def test_a_damaged_or_short_page_is_refused_and_one_under_test_is_ignored():
    (page,) = pages(b"a")
    for bad in (page[:20] + b"?" + page[21:], page[:40]):
        with pytest.raises(MalformedError):
            has.PageCollector().add(bad, NOW)
    assert has.PageCollector().add(*pages(b"a", status=0), NOW) is None


def test_cells_choose_the_signals_and_what_is_not_available_is_left_out():
    update = has.MessageReader().read(WITH_MASK, NOW)
    assert (update.time, update.issue, update.orbit_valid_s) == (NOW.plus(-5), (1, 2), 300)
    assert {satellite: each[:2] for satellite, each in update.orbits.items()} == {G01: (7, (-0.1, 0.8, 0))}
    assert update.biases_m == {G01: {"1C": 1.0}, G03: {"2P": 0.1}}


def test_orbits_for_another_navigation_message_are_left_out():
    assert not has.MessageReader().read(packed(header("mask", "orbits") + mask(1) + ORBITS), NOW).orbits


def test_clocks_need_a_recent_mask_and_may_be_scaled_a_subset_or_do_not_use():
    reader = has.MessageReader()
    clocks = packed([*header("clocks", of_hour_s=3599), (4, 5), (2, 1), (13, 100), (13, 4095)])
    assert reader.read(clocks, NOW) is None
    reader.read(WITH_MASK, NOW)
    update = reader.read(clocks, NOW)
    assert (update.time, update.clocks, update.do_not_use) == (NOW.plus(-6), {G01: (0.5, 0, 0)}, [G03])
    subset = packed([*header("clock_subset"), (4, 5), (4, 1), (4, 0), (2, 3), (2, 0b01), (13, -100)])
    assert reader.read(subset, NOW).clocks == {G03: (-1.0, 0, 0)}
    assert reader.read(clocks, NOW.plus(2000)) is None


@given(st.binary(max_size=300))
def test_any_message_is_read_or_refused(message):
    reader = has.MessageReader()
    reader.read(WITH_MASK, NOW)
    for each in (message, WITH_MASK[:4] + message, WITH_MASK[:1] + b"\x0f\xc0\x22" + message):
        with contextlib.suppress(MalformedError):
            update = reader.read(each, NOW)
            assert update is None or -3600 < update.time - NOW <= 60


def test_do_not_use_takes_a_satellite_out_and_a_stopped_service_is_forgotten():
    bench = Augmented("has")
    bench.run(40)
    odd, set_id = next(iter(bench.models)), round(bench.time.tow_s) // 50 % 32
    clocks_m = [4095 * 0.0025 if each.satellite == odd else None for each in bench.network.findings(bench.time)]
    bench.sending = set()
    bench.engine.feed(b"".join(page_frames(clock_message(bench.time, set_id, clocks_m), 13)))
    fix = bench.run(5)[-1]
    assert (
        fix.corrections == "has" and {view.name: view.why_not for view in fix.sky}[satellite_name(odd)] == "unhealthy"
    )
    bench.engine.feed(b"".join(page_frames(b"a", 14, status=has.STOPPED)))
    assert bench.run(5)[-1].corrections is None and odd in bench.models
