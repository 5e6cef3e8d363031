"""The simulator against programs we did not write, and against the engine."""

import dataclasses
import datetime as dt
import io
import math
import subprocess
from collections import Counter

import numpy as np
import pytest
from pyubx2 import UBXReader

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import parse_satellite, satellite_name
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.messages.transmitter import IONOSPHERE, gps_time
from gpsd_lite.simulator.motion import MOTIONS, Route
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from gpsd_lite.simulator.sky import Sky
from tests.rinex_reader import convbin
from tests.support import peer

QUIET_START = DEFAULT_START.plus(12 * 60)  # minutes away from any change of ephemeris
SNAPSHOT = Settings(solver="least-squares")


def solved(scenario, seconds, engine=None):
    engine = engine or NavigationEngine(SNAPSHOT)
    return [(*engine.feed(step.data), step.truth) for step in Simulation(scenario).steps(seconds)]


def epochs(data):
    return [message for message in Stream(Store()).feed(data) if isinstance(message, Epoch)]


@pytest.mark.parametrize("rtklib_system", [1, 17, 8, 32, 4], ids=["gps", "gps+qzss", "galileo", "beidou", "glonass"])
def test_rtklib_finds_the_true_track(tmp_path, rtklib_system):
    steps = list(Simulation(Scenario(start=QUIET_START, noise=0, motion="drive")).steps(65))
    (tmp_path / "log.ubx").write_bytes(b"".join(step.data for step in steps))
    (tmp_path / "options").write_text(f"pos1-navsys={rtklib_system}\npos1-ionoopt=brdc\npos1-tropopt=sbas\n")
    obs, nav = convbin(tmp_path / "log.ubx", tmp_path)
    # The page with the ionosphere's terms is not due in this minute.
    terms = {"GPSA": IONOSPHERE.alpha, "GPSB": IONOSPHERE.beta}
    lines = [f"{name} {''.join(f'{term:12.4E}' for term in row):55}IONOSPHERIC CORR\n" for name, row in terms.items()]
    first, *rest = nav.read_text().splitlines(keepends=True)
    nav.write_text("".join([first, *lines, *rest]))
    command = [peer("rnx2rtkp"), "-k", tmp_path / "options", "-p", "0", "-e", obs, nav]
    rows = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    track = [[float(axis) for axis in row.split()[2:5]] for row in rows if row[0] != "%"]
    assert len(track) == len(steps)
    assert max(math.dist(found, step.truth.ecef_m) for found, step in zip(track, steps, strict=True)) < 0.1


def test_pyubx2_reads_every_frame():
    *_, step = Simulation(Scenario(systems=["gps", "glonass"], burst=True)).steps(2)
    messages = list(UBXReader(io.BytesIO(step.data), quitonerror=2))
    assert b"".join(raw for raw, _ in messages) == step.data
    rawx = messages[-1][1]
    assert (rawx.identity, rawx.week, rawx.leapS) == ("RXM-RAWX", step.truth.time.week, 18)
    assert rawx.rcvTow - step.truth.clock_bias_s == pytest.approx(step.truth.time.tow_s, abs=1e-9)
    assert (rawx.prValid_01, rawx.cpValid_01, rawx.halfCyc_01, rawx.sigId_02) == (1, 1, 1, 3)


def test_the_seed_decides_the_bytes():
    assert recording(Scenario(seed=1), 3) == recording(Scenario(seed=1), 3) != recording(Scenario(seed=2), 3)


@pytest.mark.parametrize(
    "start",
    [GpsTime(2047, WEEK_S - 45), GpsTime(3071, WEEK_S - 45), GpsTime.from_date(dt.date(2008, 5, 26), 7000)],
    ids=["2019", "2038", "2008"],
)
def test_every_system_is_decoded_across_the_end_of_a_week(start):
    engine = NavigationEngine(SNAPSHOT)
    engine.store.add(dataclasses.replace(IONOSPHERE, sent=start))  # its page is minutes away, and worth a metre
    fixes = solved(Scenario(start=start, noise=0, rate_hz=0.5), 120, engine)[20:]
    assert all(fix.time == truth.utc.text(truth.time) for fix, truth in fixes)
    assert max(math.dist(fix.ecef_m, truth.ecef_m) for fix, truth in fixes) < 0.15
    assert {view.name[0] for view in fixes[-1][0].sky if view.used} == set("GJECR")
    assert engine.counters["messages_refused"] == engine.counters["subframes_skipped"] == 0


def test_an_announced_leap_second():
    day = dt.date(2040, 6, 30)
    scenario = Scenario(start=GpsTime.from_date(day, DAY_S + 15), leap_second=day, burst=True, noise=0)
    fixes = solved(scenario, 50)[1:]
    assert [fix.time[11:19] for fix, _ in fixes[:4]] == ["23:59:58", "23:59:59", "23:59:60", "00:00:00"]
    assert max(math.dist(fix.ecef_m, truth.ecef_m) for fix, truth in fixes) < 0.5
    assert not any(fix.integrity.excluded for fix, _ in fixes)


@pytest.mark.parametrize(
    ("position", "bands"),
    [(position, "all") for position in ((89.9, 0, 0), (-89, 10, 2800), (0, 180, 0), (-34, -70, 20_000))]
    # Klobuchar's model takes the hour from the longitude, and a pole has none.
    + [(pole, "ionosphere-free") for pole in ((90, 0, 0), (-90, 0, 2800))],
)
def test_anywhere(position, bands):
    engine = NavigationEngine(Settings(solver="least-squares", bands=bands))
    fix, _ = solved(Scenario(start=QUIET_START, position=position, noise=0, burst=True), 2, engine)[-1]
    assert math.dist(fix.ecef_m, geodetic_to_ecef(position)) < 0.05


def test_a_cold_start_waits_for_subframes_1_to_3_and_for_page_18():
    engine = NavigationEngine(SNAPSHOT)
    scenario = Scenario(start=GpsTime(2400, 1.0), systems=["gps"], bands=1, rate_hz=0.5)
    fixes = solved(scenario, 530, engine)
    assert next(round(fix.gps_tow_s) for fix, _ in fixes if fix.ecef_m) == 19
    assert not engine.store.ionospheres  # subframe 4 of the 18th frame ends at 534 s
    solved(scenario, 752, engine)
    assert engine.store.ionosphere(scenario.start) == IONOSPHERE
    assert len(engine.store.almanacs) == 30


@pytest.mark.parametrize("rate_hz", [0.1, 20])
def test_subframes_come_at_their_own_pace_at_any_rate(rate_hz):
    simulation = Simulation(Scenario(rate_hz=rate_hz, bands=1))
    data = b"".join(step.data for step in simulation.steps(30.01))
    stream = Stream(Store())
    assert sum(isinstance(message, Epoch) for message in stream.feed(data)) == 30 * rate_hz + 1
    per_frame = Counter(G=5, J=5, E=15, R=15, C=5)
    expected = sum(50 if "C01" <= name <= "C05" else per_frame[name[0]] for name in simulation.tracked)
    assert stream.counters["subframes"] == pytest.approx(expected, abs=15)  # one may have risen or set


def test_each_new_ephemeris_agrees_with_the_old():
    for transmitter in Sky(Scenario()).transmitters:
        for hours in (0, 5, 167):
            turn_s = 2400 * WEEK_S + hours * 7200
            old, new = transmitter.ephemeris(turn_s - 30), transmitter.ephemeris(turn_s + 30)
            assert old.toe < new.toe
            change = np.subtract(*(satellite_state(each, gps_time(turn_s)) for each in (old, new)))
            assert np.linalg.norm(change * (1, 1, 1, LIGHT_MPS)) < 2.0, satellite_name(transmitter.satellite)


def test_almanacs_and_geostationary_satellites():
    engine = NavigationEngine(SNAPSHOT)
    solved(Scenario(burst=True), 2, engine)
    store = engine.store
    for satellite in store.ephemerides.keys() & store.almanacs.keys():
        rough, fine = (
            satellite_state(each, DEFAULT_START) for each in (store.almanacs[satellite], *store.ephemerides[satellite])
        )
        assert math.dist(rough[:3], fine[:3]) < 30_000
    (c01,) = store.ephemerides[parse_satellite("C01")]
    assert c01.message == "D2"
    assert ecef_to_geodetic(satellite_state(c01, DEFAULT_START)[:3])[:2] == pytest.approx((0, 140), abs=1.1)


def test_phase_follows_doppler_through_a_change_of_ephemeris():
    before, after = epochs(recording(Scenario(start=GpsTime(2400, 7199.98), noise=0, rate_hz=20), 0.1))
    cycles_per_s = (after.phase_cycles - before.phase_cycles) / (after.time - before.time)
    assert -cycles_per_s == pytest.approx((before.doppler_hz + after.doppler_hz) / 2, abs=0.01)


def test_double_differences_between_two_receivers_are_integers():
    rover = Scenario(noise=0, systems=["galileo"], bands=1, clock_bias_s=0, clock_drift=0)
    (first,), (second,) = (epochs(recording(each, 1)) for each in (rover, Scenario(**vars(rover) | {"seed": 7})))
    single = first.phase_cycles - second.phase_cycles
    assert abs(single[0] - round(single[0])) > 0.01
    assert np.diff(single) == pytest.approx(np.diff(single).round(), abs=1e-5)
    assert np.diff(single).round().any()


def test_disturbances():
    plain, disturbed = (Simulation(Scenario(noise=0, systems=["gps"], bands=1)) for _ in range(2))
    plain.step(0), disturbed.step(0)
    faulty, slipped, *_, hidden = disturbed.tracked
    disturbed.faults_m[faulty] = 80
    disturbed.slip(slipped, 3)
    disturbed.blocked.add(hidden)
    disturbed.step_clock(1e-3)
    (usual,), (odd,) = epochs(plain.step(1).data), epochs(disturbed.step(1).data)
    others = [0] * (len(usual.pseudorange_m) - 3)
    assert odd.pseudorange_m - usual.pseudorange_m[:-1] - LIGHT_MPS / 1000 == pytest.approx([80, 0, *others], abs=1e-4)
    assert odd.phase_cycles - usual.phase_cycles[:-1] - 1_575_420 == pytest.approx([0, 3, *others], abs=1e-3)


def test_a_year_later_the_clock_has_been_kept_in_bounds():
    simulation, engine = Simulation(Scenario(noise=0)), NavigationEngine(SNAPSHOT)
    engine.feed(simulation.step(365 * DAY_S).data)
    simulation.send_burst()
    step = simulation.step(365 * DAY_S + 1)
    (fix,) = engine.feed(step.data)
    assert abs(fix.clock.bias_s) < 0.01
    assert math.dist(fix.ecef_m, step.truth.ecef_m) < 0.5


@pytest.mark.parametrize("motion", MOTIONS)
def test_velocity_is_the_rate_of_position_lap_after_lap(motion):
    route = Route(motion)
    positions, velocities = np.array([route.at(step / 50) for step in range(50 * 170)]).transpose(1, 0, 2)
    assert np.abs(np.diff(positions, axis=0) * 50 - (velocities[1:] + velocities[:-1]) / 2).max() < 1e-3
    hardest_mps2 = np.linalg.norm(np.diff(velocities, axis=0) * 50, axis=1).max()
    assert hardest_mps2 == pytest.approx({"still": 0, "walk": 1.1, "drive": 8}[motion], abs=0.05)
