"""RTCM 3 SSR: its messages, how they are paired, and streams that are not what they should be."""

import contextlib
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.corrections.ssr import SsrProvider
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.ssr import OrbitCorrection, SsrUpdate
from gpsd_lite.inputs.ssr import SsrInput
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.corrections.ssr import ssr_frame, ssr_update
from gpsd_lite.simulator.corrections.truth import Network, packed
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.wire import ssr
from gpsd_lite.wire.framing import Frame
from tests.augmented import SCENARIO, Augmented, moved

NOW = SCENARIO.start
NETWORK = Network(SCENARIO)
FINDINGS = NETWORK.findings(NOW)
OLD, NEW = (next(each for each in NETWORK.findings(NOW.plus(s)) if each.satellite > 64).ephemeris for s in (0, 600))


def stream(scenario=SCENARIO, seconds=(0, 5, 10, 15)):
    return b"".join(ssr_update(Network(scenario), scenario.start.plus(each)) for each in seconds)


def igs_header(subtype, *datum):
    return [(12, 4076), (3, 1), (8, subtype), (20, NOW.tow_s), (4, 2), (1, 0), (24, 7), *datum, (6, 1), (6, 5)]


def test_the_igs_format_keeps_eight_bits_of_the_iod_and_rates_count_from_the_middle_of_the_interval():
    orbit = [(8, OLD.iode), (22, 10_000), (20, 0), (20, 0), (21, 1000), (19, 0), (19, 0)]
    header = igs_header(63, (1, 0))[:-1]
    update = ssr.read_ssr(packed([*header, (6, OLD.satellite), *orbit, (22, 0), (21, 2000), (27, 0)]), NOW)
    provider = provider_with(update)
    assert OLD.iode > 255 or update.orbits[OLD.satellite].iod_span == 256
    state = [2.6e7, 0, 0, 0, 0, 3000, 0, 0]
    correction = provider.correction(OLD.satellite, NOW, NOW)
    first, later = (correction.offset_m(NOW.plus(each), state) for each in (2.5, 12.5))
    assert (first[0], later[0]) == pytest.approx((-1.0, -1.01))
    assert later[3] - first[3] == pytest.approx(0.02 + 10 * 299_792_458 * OLD.af1, abs=1e-4)


def test_the_first_of_two_biases_of_a_signal_counts_and_biases_date_from_their_arrival():
    biases = [(5, 4), (5, 0), (14, 150), (5, 0), (14, -70), (5, 3), (14, 1), (5, 8), (14, -8192)]
    update = ssr.read_ssr(packed(igs_header(25) + biases), later := NOW.plus(43_200))
    assert (update.time, update.biases_m) == (later, {5: {"1C": 1.5}})


@given(st.sampled_from(sorted(ssr.MESSAGES)), st.integers(2, 400), st.binary(max_size=8))
def test_a_cut_or_changed_message_is_read_or_refused(number, at, junk):
    payload = ssr_frame(number, NOW, FINDINGS[:6] + FINDINGS[-6:]).payload
    at = 2 + at % (len(payload) - 2)
    with pytest.raises(MalformedError):
        ssr.read_ssr(payload[:at], NOW)
    with contextlib.suppress(MalformedError):
        update = ssr.read_ssr(payload[:at] + junk + payload[at + len(junk) :], NOW)
        assert {system_of(each) for each in (*update.orbits, *update.clocks)} <= {System.GPS, System.GALILEO}


def provider_with(*updates, ephemerides=(OLD, NEW)):
    store = Store()
    for ephemeris in ephemerides:
        store.add(ephemeris)
    provider = SsrProvider("ssr", store)
    for update in updates:
        provider.add(update)
    return provider


def orbit(ephemeris, seconds, issue=0):
    orbits = {OLD.satellite: OrbitCorrection(ephemeris.iode, (0, 0, 0))}
    return SsrUpdate(NOW.plus(seconds), issue, orbits, {}, {}, 90, 90, 90)


def clock(seconds, issue=0):
    return SsrUpdate(NOW.plus(seconds), issue, {}, {OLD.satellite: (0, 0, 0)}, {}, 90, 90, 90)


@pytest.mark.parametrize(
    ("updates", "known", "expected"),
    [
        ([orbit(OLD, 0), clock(0)], (OLD, NEW), (OLD, 0)),
        ([clock(0), orbit(OLD, 0)], (OLD, NEW), (OLD, 0)),
        ([orbit(OLD, 0), clock(0, issue=1)], (OLD, NEW), None),
        ([orbit(OLD, 0), clock(0), orbit(NEW, 5)], (OLD, NEW), (OLD, 0)),
        ([orbit(OLD, 0), clock(0), clock(5), orbit(NEW, 5)], (OLD, NEW), (NEW, 5)),
        ([orbit(OLD, 0), clock(0), orbit(NEW, 5), clock(5)], (OLD,), (OLD, 0)),
        ([orbit(OLD, -100), clock(0)], (OLD, NEW), None),
        ([orbit(OLD, 0), clock(60)], (OLD, NEW), None),
    ],
)
def test_a_clock_goes_with_the_orbit_and_the_ephemeris_that_it_was_made_for(updates, known, expected):
    found = provider_with(*updates, ephemerides=known).correction(OLD.satellite, NOW.plus(5), NOW.plus(10))
    assert (found and (found.ephemeris, found.issued - NOW)) == expected


def test_a_recording_is_read_no_further_than_the_rover_however_it_is_cut():
    data = stream()
    whole, cut = Augmented(recording=[data]), Augmented(recording=[data[at : at + 7] for at in range(0, len(data), 7)])
    assert whole.run(9) == cut.run(9)
    assert whole.sources.status()[:3] == ("ssr", len(whole.models), pytest.approx(3, abs=0.1))


@pytest.mark.parametrize("live", [False, True])
def test_one_update_from_the_future_holds_nothing_up(live):
    data, counters = ssr_frame(1060, NOW.plus(3000), FINDINGS).encode() + stream(seconds=(0,)), Counter()
    store = Store()
    store.add(OLD)
    source = SsrInput(store, [] if live else [data], counters, store.add)
    if live:
        source.feed(data)
    source.advance(NOW)
    assert source.correction(OLD.satellite, NOW, NOW) and counters["corrections_refused"] == 1


def of_another_week():
    others = [each._replace(ephemeris=replace(each.ephemeris, iode=each.ephemeris.iode + 50)) for each in FINDINGS]
    return ssr_frame(1060, NOW, others).encode()


def regional():
    payload = bytearray(ssr_frame(1060, NOW, FINDINGS).payload)
    payload[4] |= 0x04
    return Frame(False, 1060, bytes(payload)).encode()


@pytest.mark.parametrize(
    ("make", "reason", "words"),
    [
        (lambda: b"<p>not found</p>" * 50, "no_ssr", "no SSR"),
        (lambda: recording(SCENARIO, 2), "no_ssr", "give it with --base"),
        (lambda: stream(moved(86_400), (0,)), "another_time", "starts on Tuesday"),
        (lambda: stream(moved(-86_400), (0,)), "stale", "are for Sunday"),
        (of_another_week, "waiting", "another week"),
        (regional, "regional_datum", "global stream"),
    ],
)
def test_a_stream_of_no_use_is_named_while_fixes_go_on(make, reason, words):
    bench = Augmented(recording=[make()])
    fix = bench.run(4)[-1]
    assert (fix.mode, fix.corrections) == ("3d", None)
    assert bench.sources.problem().reason == reason and words in bench.sources.problem().detail


def test_a_live_stream_that_no_epoch_reads_is_bounded():
    source = SsrInput(store := Store(), (), Counter(), store.add)
    for _ in range(100):
        source.feed(bytes(100_000))
    assert source._reader.unread_bytes < 300_000
