"""The rules of SBAS: masks, issues, time-outs, alarms, the choice of a satellite, and the grid."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.corrections.sbas_geo import Geo
from gpsd_lite.corrections.sbas_grid import IonosphereGrid, pierce_point
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, number_of, satellite_name, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import sbas
from gpsd_lite.simulator.corrections.frames import with_crc
from gpsd_lite.simulator.corrections.sbas import SbasSatellite, sbas_frame
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.sky import Sky
from tests.augmented import SCENARIO, Augmented

NOW = GpsTime(2400, 1000.0)
ZENITH = (0.0, math.pi / 2)


def message(kind, layout, bits=0, **fields):
    return sbas.FRAME.encode({"type": kind}) | layout.encode(fields) | bits


def prn_mask(*numbers, iodp=0):
    return message(sbas.PRN_MASK, sbas.MASK, sum(1 << 236 - number for number in numbers), iodp=iodp)


def geo_with(*messages):
    geo = Geo()
    for each in (prn_mask(3, 7, 40, 120), *messages):
        geo.add(each, NOW)
    return geo


FAST = message(2, sbas.FAST, iodf=1, prc0=1.0, prc1=-2.5, udrei1=6)


def test_a_satellite_is_found_by_its_rank_in_the_mask_of_the_same_issue():
    geo = geo_with(FAST)
    assert geo.fast(7, NOW)[1:] == (6, -2.5) and geo.fast(5, NOW) is None
    geo.add(prn_mask(1, 3, 7, iodp=1), NOW.plus(1))
    assert geo.fast(7, NOW.plus(1)).range_m == -2.5 and geo.fast(1, NOW.plus(1)) is None
    geo.add(message(2, sbas.FAST, iodp=1, prc2=0.5), NOW.plus(2))
    assert geo.fast(7, NOW.plus(2)).range_m == 0.5


def test_a_mixed_message_has_six_satellites_and_one_half():
    half = sbas.WITH_RATES.encode({"has_rates": 1, "slot": 14, "iode": 9, "x": 2.0, "vx": 2**-6, "t0": 992})
    geo = geo_with(prn_mask(*range(1, 22)), message(sbas.MIXED, sbas.MIXED_FAST, half << 24, block=1, prc0=0.25))
    assert geo.fast(14, NOW).range_m == 0.25 and geo.fast(20, NOW) is None
    assert (geo.long_term(14, NOW).iode, geo.long_term(14, NOW).at(NOW)) == (9, [2.125, 0, 0, 0])
    assert geo.long_term(14, NOW.plus(350)) and not geo.long_term(14, NOW.plus(370))


@pytest.mark.parametrize(("iodf", "udrei"), [(1, 15), (3, 15), (2, 6)])
def test_an_integrity_message_counts_for_its_own_issue_or_as_an_alarm(iodf, udrei):
    geo = geo_with(FAST, message(sbas.INTEGRITY, sbas.UDREIS, iodf0=iodf, udrei1=15))
    assert geo.fast(7, NOW).udrei == udrei


def test_the_time_outs_of_the_udrei_the_fast_correction_and_the_mask():
    geo = geo_with(FAST, message(sbas.DEGRADATION, sbas.DEGRADATIONS, index1=8))
    assert geo.fast(7, NOW.plus(18)) and not geo.fast(7, NOW.plus(19))
    for age_s, valid in ((60, True), (66, False)):
        geo.add(message(sbas.INTEGRITY, sbas.UDREIS, iodf0=1), NOW.plus(age_s))
        assert bool(geo.fast(7, NOW.plus(age_s))) == valid
    geo.add(FAST, NOW.plus(601))
    assert not geo.fast(7, NOW.plus(601))


def test_an_empty_type_0_voids_everything_for_a_minute_and_a_full_one_is_read_as_type_2():
    geo = geo_with(FAST, message(sbas.TEST, sbas.FAST))
    for age_s, valid in ((0, False), (59, False), (61, True)):
        for each in (prn_mask(3, 7), FAST) if age_s else ():
            geo.add(each, NOW.plus(age_s))
        assert bool(geo.fast(7, NOW.plus(age_s))) == valid
    geo = geo_with(message(sbas.TEST, sbas.FAST, prc1=0.75))
    assert geo.fast(7, NOW).range_m == 0.75 and geo.under_test(NOW.plus(59)) and not geo.under_test(NOW.plus(61))


@given(st.integers(0, 2**226 - 1), st.integers(0, 249))
def test_any_message_is_read_or_refused_and_one_wrong_bit_is_found(bits, wrong):
    whole, geo = with_crc(bits << 24 | 1 << 249), geo_with(FAST)
    with pytest.raises(MalformedError):
        sbas.read_message(((whole ^ 1 << wrong) << 6).to_bytes(32))
    try:
        geo.add(sbas.read_message((whole << 6).to_bytes(32)), NOW)
    except MalformedError:
        assert sbas.FRAME.read(whole, "type") == sbas.GRID_MASK
    assert (fast := geo.fast(7, NOW)) is None or abs(fast.range_m) <= 256


def test_the_bands_have_the_points_of_the_standard():
    assert [len(sbas.band_points(band)) for band in range(11)] == [201] * 8 + [200, 192, 192]
    assert (sbas.band_points(0)[27], sbas.band_points(1)[0], sbas.band_points(10)[180]) == (
        (85, -180),
        (-85, -140),
        (-85, -170),
    )


def plane_m(lat_deg, lon_deg):
    return 30 + lat_deg / 8 + ((lon_deg + 10) % 360 - 180) / 8


def grid_of(bands, *, without=(), forbidden=(), delays_first=False):
    """Every point of these bands, on a plane."""
    grid = IonosphereGrid()
    for band in bands:
        points = sbas.band_points(band)
        mask = message(sbas.GRID_MASK, sbas.BAND_MASK, (1 << 201) - 1 << 25, band=band, bands=len(bands))
        if not delays_first:
            grid.add_mask(mask, NOW)
        for block in range(14):
            fields = {}
            for index, point in enumerate(points[15 * block :][:15]):
                fields[f"delay{index}"] = sbas.DELAY_DO_NOT_USE_M if point in forbidden else max(0, plane_m(*point))
                fields[f"givei{index}"] = 15 if point in without else 9
            grid.add_delays(message(sbas.GRID_DELAYS, sbas.DELAYS, band=band, block=block, **fields), NOW)
        if delays_first:
            grid.add_mask(mask, NOW)
    return grid


WORLD = grid_of(range(11))


@given(st.floats(-84.9, 84.9), st.floats(90, 260))
def test_a_plane_is_interpolated_exactly_at_any_latitude_and_across_the_date_line(lat_deg, lon_deg):
    delay = WORLD.slant_delay(Geodetic(lat_deg, lon_deg, 0), *ZENITH, NOW)
    assert delay == pytest.approx((plane_m(lat_deg, lon_deg), math.sqrt(sbas.GIVE_M2[9])))


@pytest.mark.parametrize(
    ("without", "served"),
    [
        ([(35, 140)], True),  # by the triangle of the other three
        ([(30, 135)], True),  # outside that triangle, but in a cell of 10°
        ([(lat, lon) for lat in (25, 30) for lon in range(130, 150, 5)], False),
    ],
)
def test_a_missing_corner_leaves_a_triangle_or_a_larger_cell(without, served):
    delay = grid_of([7, 8], without=without).slant_delay(Geodetic(31, 136, 0), *ZENITH, NOW)
    assert (delay and delay.delay_m) == (pytest.approx(plane_m(31, 136)) if served else None)


def test_do_not_use_and_age_void_a_cell_and_delays_may_come_before_their_mask():
    place = Geodetic(31, 136, 0)
    assert grid_of([7, 8], forbidden=[(35, 140)]).slant_delay(place, *ZENITH, NOW) is None
    grid = grid_of([7, 8], delays_first=True)
    assert grid.slant_delay(place, *ZENITH, NOW.plus(590)) and not grid.slant_delay(place, *ZENITH, NOW.plus(610))


def test_a_line_of_sight_over_the_pole_comes_down_on_the_other_side():
    lat_deg, lon_deg, obliquity = pierce_point(Geodetic(80, 20, 0), 0.0, math.radians(5))
    assert (lat_deg, lon_deg, obliquity) == pytest.approx((85.8, -160, 3.04), abs=0.05)


@pytest.mark.parametrize("word", ["auto", "sbas"])
def test_do_not_use_takes_a_satellite_out_within_six_seconds_of_the_message(word):
    bench = Augmented("sbas", corrections=word)
    bench.run(50)
    odd = next(satellite for satellite in bench.models if system_of(satellite) is System.GPS)
    bench.geos[0].udreis[number_of(odd)] = sbas.DO_NOT_USE
    fix = bench.run(6 + 6)[-1]
    assert {view.name: view.why_not for view in fix.sky}[satellite_name(odd)] == "unhealthy"
    bench.geos[0].udreis[number_of(odd)] = sbas.NOT_MONITORED
    bench.run(12)
    assert bench.models[odd].correction is None


def test_the_grid_gives_the_true_ionosphere_for_every_system():
    bench = Augmented("sbas")
    bench.run(50)
    observables, sky = bench.observables, Sky(SCENARIO)
    true_m = sky.paths(bench.step.truth.time, observables.site.ecef_m, 0 * observables.site.ecef_m).ionosphere_m
    true_m = dict(zip((each.satellite for each in sky.transmitters), true_m, strict=True))
    looks = observables.selection.look_angles
    high = {each: looks[each] for each in observables.selection.satellites if looks[each].elevation_rad > 0.4}
    assert set(map(system_of, high)) == {System.GPS, System.GALILEO}
    for satellite, look in high.items():
        delay = bench.sources.ionosphere(observables.site.place, look.azimuth_rad, look.elevation_rad, bench.time)
        assert delay.delay_m == pytest.approx(true_m[satellite], rel=0.12)
    assert bench.sources.status()[:5] == (None, 0, None, 137, True)


def test_the_grid_halves_the_error_of_a_one_band_snapshot_that_asks_for_it():
    scenario = dataclasses.replace(SCENARIO, errors=Errors(ionosphere=1), noise=0)
    keys = {"bands": "first", "solver": "least-squares", "scenario": scenario}
    plain, aided = (Augmented("sbas", corrections=word, **keys) for word in ("auto", "sbas"))
    usual, better = (bench.run(70)[-1] for bench in (plain, aided))
    assert (usual.corrections, better.corrections) == (None, "sbas")
    assert aided.error_m() < plain.error_m() / 2 and better.accuracy.vertical_m < usual.accuracy.vertical_m / 1.5


def test_a_satellite_that_serves_another_region_is_not_used_and_a_silent_one_is_replaced():
    bench = Augmented("sbas", corrections="sbas")
    bench.geos = [SbasSatellite(bench.network, 123, serves=(50, 10))]
    assert bench.run(50)[-1].corrections is None and bench.sources.problem().reason == "out_of_area"
    bench.geos += [SbasSatellite(bench.network, 129)]
    assert bench.run(40)[-1].corrections == "sbas" and bench.sources.status().sbas_prn == 129
    bench.geos += [SbasSatellite(bench.network, 137)]
    bench.run(40)
    assert bench.sources.status().sbas_prn == 129
    del bench.geos[1]
    assert bench.run(40)[-1].corrections == "sbas" and bench.sources.status().sbas_prn == 137


@pytest.mark.parametrize(("word", "prn"), [("auto", None), ("sbas", 137)])
def test_a_system_under_test_is_used_only_when_sbas_is_asked_for(word, prn):
    bench = Augmented("sbas", corrections=word)
    bench.run(50)
    bench.engine.feed(sbas_frame(137, sbas.TEST, sbas.FAST, {"iodp": 3}))
    bench.run(1)
    assert bench.sources.status().sbas_prn == prn


def test_the_filter_takes_up_a_grid_that_arrives_after_its_start_and_without_a_jump():
    scenario = dataclasses.replace(SCENARIO, errors=Errors(ionosphere=1), noise=0)
    plain, aided = (Augmented("sbas", corrections=word, bands="first", scenario=scenario) for word in ("off", "auto"))
    usual, better = (bench.run(200) for bench in (plain, aided))
    assert aided.error_m() < plain.error_m() and better[-1].accuracy.vertical_m < usual[-1].accuracy.vertical_m / 1.5
    assert np.abs(np.diff([fix.ecef_m for fix in better[30:]], axis=0)).max() < 0.1
