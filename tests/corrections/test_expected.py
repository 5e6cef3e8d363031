"""Real corrections against what CSSRlib, RTKLIB and pyrtcm make of them."""

import csv
import json
import math
from collections import Counter
from functools import cache

import numpy as np
import pyrtcm
import pytest

from gpsd_lite.corrections import sbas_grid
from gpsd_lite.corrections.broadcast import BroadcastModel
from gpsd_lite.corrections.has import HasProvider
from gpsd_lite.corrections.precise import PreciseProvider
from gpsd_lite.corrections.sbas_geo import Geo
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import CorrectionFrame
from gpsd_lite.gnss.satellites import number_of, parse_satellite, satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.ssr import SsrInput
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation import has, sbas
from gpsd_lite.navigation.store import Store
from gpsd_lite.storage.correction_files import correction_files, read_corrections
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.ssr import read_ssr
from tests.support import real_log


def data(name):
    return real_log(name, "corrections")


def expected_rows(name, case):
    with data(f"expected/{name}").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == case]
    assert rows
    return rows


@cache
def messages(path):
    stream = Stream(Store(), services=("sbas", "has"))
    return [message for chunk in Recording(path) for message in stream.feed(chunk)]


def pages_with_times(path):
    """A second has passed whenever a satellite sends again: one log has no epochs."""
    time, senders = GpsTime(2400, 0.0), set()
    for frame in messages(path):
        if isinstance(frame, CorrectionFrame) and frame.service == "has":
            if frame.sender in senders:
                time, senders = time.plus(1), set()
            senders.add(frame.sender)
            yield frame.payload, time


def by_name(values):
    return {satellite_name(satellite): value for satellite, value in values.items()}


@pytest.mark.parametrize(
    ("case", "log", "count"),
    [
        ("has-colorado", "../logs/colorado-x20p.ubx", 17),
        ("has-tokyo", "tokyo-has.ubx", 109),
        ("has-pages", "x20p-pages.ubx.gz", 568),
    ],
)
def test_has_messages_are_those_of_cssrlib(case, log, count):
    collector, reader = has.PageCollector(), has.MessageReader()
    whole = [(collector.add(page, time), time) for page, time in pages_with_times(data(log))]
    ours = [(message, reader.read(message, time)) for message, time in whole if message]
    assert len(ours) == count
    lines = data("expected/has-messages.jsonl").read_text().splitlines()
    expected = [each for each in map(json.loads, lines) if each["case"] == case]
    assert expected
    for theirs in expected:
        message, update = ours[theirs["number"] - 1]
        assert message.hex() == theirs["hex"]
        assert (update.time.tow_s % 3600, update.issue) == (theirs["toh_s"], (theirs["mask_id"], theirs["iod_set_id"]))
        assert update[5:8] == tuple(theirs.get(f"{part}_valid_s", 0) for part in ("orbit", "clock", "code_bias"))
        orbits = {name: pytest.approx(row) for name, row in theirs.get("orbit", {}).items() if None not in row}
        assert {name: [each.iod, *each.offset_m] for name, each in by_name(update.orbits).items()} == orbits
        clocks = {name: clock_m for name, clock_m in theirs.get("clock", {}).items() if clock_m is not None}
        assert {name: terms[0] for name, terms in by_name(update.clocks).items()} == pytest.approx(clocks)
        assert by_name(update.biases_m) == {
            name: pytest.approx({code: bias_m for code, bias_m in biases.items() if bias_m is not None})
            for name, biases in theirs.get("code_bias", {}).items()
        }


def assert_state(provider, row, time, tolerance_m):
    correction = provider.correction(parse_satellite(row["satellite"]), time, time)
    if row["iod"]:
        assert (correction.ephemeris.iode, correction.issued.tow_s) == (int(row["iod"]), int(row["correction_tow_s"]))
    before, state, after = (BroadcastModel(correction.ephemeris).state_m(time.plus(step)) for step in (-0.5, 0, 0.5))
    state += correction.offset_m(time, [*state, *(after - before)])
    theirs = [float(row[column]) for column in ("x_m", "y_m", "z_m", "clock_m")]
    np.testing.assert_allclose(state, theirs, rtol=0, atol=tolerance_m, err_msg=row["satellite"])


def test_has_states_are_those_of_rtklib():
    rows, store, now = expected_rows("satellites.csv", "has-tokyo"), Store(), None
    provider = HasProvider(store)
    for message in messages(data("tokyo-has.ubx")):  # RTKLIB reads them all first, even of satellites yet to rise
        if isinstance(message, Ephemeris):
            store.add(message)
    for message in messages(data("tokyo-has.ubx")):
        if isinstance(message, Epoch):
            now = message.time
            while rows and int(rows[0]["gps_tow_s"]) == round(now.tow_s):
                assert_state(provider, rows.pop(0), GpsTime(now.week, round(now.tow_s)), 0.003)
        elif isinstance(message, CorrectionFrame):
            provider.hear(message, now)
    assert not rows


def store_at(nav, time):
    store = Store()
    if nav:
        for item in read_timetable(navigation_files([data(nav)], None)).news(None, time):
            store.add(item)
    return store


@pytest.mark.parametrize(
    ("case", "stream", "nav", "week"),
    [
        ("ssr-aira", "igsrts_ssr.rtcm3", "igsrts_brdc.nav.gz", 2419),
        ("ssr-has-internet", "has-internet.rtcm3.gz", None, 2275),
    ],
)
def test_ssr_states_are_those_of_rtklib(case, stream, nav, week):
    source, time = None, None
    for row in expected_rows("satellites.csv", case):
        if time != (time := GpsTime(week, float(row["gps_tow_s"]))):
            store = store_at(nav, time)
            source = SsrInput(store, Recording(data(stream)), Counter(), store.add)
            source.advance(time)
        assert_state(source, row, time, 0.003)


def test_precise_states_are_those_of_rtklib():
    names = ("COD0MGXFIN_2026021_05M_ORB.SP3.gz", "COD0MGXFIN_2026021_30S_CLK.CLK.gz", "igs20-gps-galileo.atx.gz")
    rows = expected_rows("satellites.csv", "precise-fujisawa")
    time = GpsTime(2402, float(rows[0]["gps_tow_s"]))
    products = read_corrections(correction_files(map(data, names))).products
    provider = PreciseProvider(products, store_at("BRDC00IGS_2026021_GE.rnx.gz", time))
    for row in rows:
        assert_state(provider, row, time, 0.02)


@pytest.mark.parametrize(
    ("case", "log", "near"),
    [
        ("sbas-umea", "umea-base.ubx", (63.821046, 20.309331, 44.1)),
        ("sbas-japan", "japan-2008.ubx", (35.872924, 138.389826, 994.0)),
    ],
)
def test_sbas_corrections_are_those_of_rtklib(case, log, near, monkeypatch):
    def cells_of_rtklib(lat_deg, lon_deg, standard=sbas_grid._cells):
        """Beyond 55° it tries only the 10° cell, where the standard starts with smaller ones."""
        large = sbas_grid._Cell(int(lat_deg - 5) // 10 * 10 + 5, int(lon_deg) // 10 * 10, 10, 10)
        return [[large]] if lat_deg > 55 else standard(lat_deg, lon_deg)

    monkeypatch.setattr(sbas_grid, "_cells", cells_of_rtklib)
    rows, geo, frames, now = expected_rows("sbas.csv", case), Geo(), 0, None
    first = next(each.time for each in messages(real_log(log)) if isinstance(each, Epoch) and each.time)
    for message in messages(real_log(log)):
        now = (message.time if isinstance(message, Epoch) else now) or first
        if rows and isinstance(message, CorrectionFrame) and message.sender == int(rows[0]["geo"]):
            geo.add(sbas.read_message(message.payload), now)
            frames += 1
        while rows and int(rows[0]["after_frames"]) == frames:
            row = rows.pop(0)
            prn, time = number_of(parse_satellite(row["satellite"])), GpsTime(now.week, float(row["gps_tow_s"]))
            fast, long_term = geo.fast(prn, time), geo.long_term(prn, time)
            if row["iode"]:
                assert (long_term.iode, fast.udrei) == (int(row["iode"]), int(row["udrei"]))
                theirs = [float(row[column]) for column in ("fast_m", "dx_m", "dy_m", "dz_m", "clock_m")]
                assert [fast.range_m, *long_term.at(time)] == pytest.approx(theirs, abs=0.001)
            else:
                assert not (fast and long_term) or fast.udrei >= sbas.NOT_MONITORED
            if row["ionosphere_m"]:
                angles = (math.radians(float(row[column])) for column in ("azimuth_deg", "elevation_deg"))
                delay = geo.grid.slant_delay(Geodetic(*near), *angles, time)
                assert delay.delay_m == pytest.approx(float(row["ionosphere_m"]), abs=0.003), row
    assert not rows


@pytest.mark.parametrize(
    ("name", "satellite_fields", "orbit_fields", "clock_fields", "bias_field"),
    [
        ("ssr-separate.rtcm3", ("DF068", "DF252"), ("DF", 365), ("DF", 376), "DF383"),
        ("igs-4076.rtcm3", ("IDF011",), ("IDF", 13), ("IDF", 19), "IDF025"),
    ],
)
def test_ssr_fields_are_those_of_pyrtcm(name, satellite_fields, orbit_fields, clock_fields, bias_field):
    def run(theirs, fields, count, index):
        return [getattr(theirs, f"{fields[0]}{fields[1] + step:03d}_{index:02d}") / 1000 for step in range(count)]

    kinds = Counter()
    for frame in Framer().feed(data(name).read_bytes()):
        if (update := read_ssr(frame.payload, GpsTime(2300, 0.0))) is None:
            continue
        theirs = pyrtcm.RTCMMessage(payload=frame.payload)
        field = next(field for field in satellite_fields if hasattr(theirs, f"{field}_01"))
        for index, satellite in enumerate(update.orbits or update.clocks or update.biases_m, 1):
            assert number_of(satellite) == getattr(theirs, f"{field}_{index:02d}")
            if orbit := update.orbits.get(satellite):
                as_sent = [-each for each in orbit.offset_m + orbit.rate_mps]
                assert as_sent == pytest.approx(run(theirs, orbit_fields, 6, index))
            if clock := update.clocks.get(satellite):
                assert clock == pytest.approx(run(theirs, clock_fields, 3, index))
            if biases_m := update.biases_m.get(satellite):
                assert next(iter(biases_m.values())) == pytest.approx(getattr(theirs, f"{bias_field}_{index:02d}_01"))
            kinds.update(orbits=bool(orbit), clocks=bool(clock), biases=bool(biases_m))
    assert min(kinds.values()) > 40
