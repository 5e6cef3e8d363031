"""The errors that no model shares: each has its real size and manner, and two receivers meet the same sky."""

import dataclasses
import itertools

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.simulator.errors import OPEN_SKY, STREET, Errors
from gpsd_lite.simulator.scenario import DEFAULT_POSITION, DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from gpsd_lite.simulator.sky import Sky
from tests.simulator.test_simulation import epochs

EXACT = Scenario(noise=0, systems=["gps", "galileo"], clock_bias_s=0, clock_drift=0)
A_DAY = [DEFAULT_START.plus(150 + 7500 * count) for count in range(12)]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def with_errors(scenario=EXACT, **sizes):
    return dataclasses.replace(scenario, errors=Errors(**sizes))


def paths(scenario, times):
    sky, antenna_m = Sky(scenario), np.array(geodetic_to_ecef(scenario.position))
    return [sky.paths(time, antenna_m, np.zeros(3)) for time in times]


def measured(scenario, seconds):
    """For each epoch, {(satellite, band): (code, phase and rate in metres, C/N0, arc)}."""
    for epoch in epochs(recording(scenario, seconds)):
        yield {
            (satellite_name(track.satellite), int(track.frequency_hz < 1.5e9)): np.array(
                (code_m, cycles * LIGHT_MPS / track.frequency_hz, -hz * LIGHT_MPS / track.frequency_hz, cn0, arc)
            )
            for track, code_m, cycles, hz, cn0, arc in zip(
                epoch.signal_set.tracks,
                *(epoch.pseudorange_m, epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz, epoch.arc),
                strict=True,
            )
        }


def added(scenario, seconds):
    """What a scenario's errors add to each measurement."""
    plain = measured(dataclasses.replace(scenario, errors=Errors()), seconds)
    pairs = zip(measured(scenario, seconds), plain, strict=True)
    return [{signal: values - usual[signal] for signal, values in odd.items()} for odd, usual in pairs]


@pytest.mark.parametrize(
    ("system", "size_m"), [("gps", 0.5), ("galileo", 0.15), ("beidou", 0.8), ("glonass", 2.0), ("qzss", 0.5)]
)
def test_each_systems_ephemerides_err_by_their_real_amount_and_jump_when_renewed(system, size_m):
    scenario = dataclasses.replace(EXACT, systems=[system])
    errors_m, jumps_m = [], []
    for true, told in zip(
        Sky(scenario).transmitters, Sky(with_errors(scenario, ephemeris=1)).transmitters, strict=True
    ):

        def range_error_m(time, issued_s, true=true, told=told):
            state, believed = (np.array(satellite_state(each.ephemeris(issued_s), time)) for each in (true, told))
            wrong = believed - state
            return wrong[:3] @ state[:3] / np.linalg.norm(state[:3]) - LIGHT_MPS * wrong[3]

        for week in range(2400, 2406):
            turn, turn_s = GpsTime(week, 7200.0), week * WEEK_S + 7200
            errors_m.append(range_error_m(turn, turn_s + 30))
            jumps_m.append(errors_m[-1] - range_error_m(turn, turn_s - 30))
    assert rms(errors_m) == pytest.approx(size_m, rel=0.3)
    assert 0.2 * size_m < rms(jumps_m) < size_m


def test_the_true_range_does_not_jump_with_the_ephemeris_and_doppler_follows_every_error():
    scenario = dataclasses.replace(EXACT, start=GpsTime(2400, 7199.98), rate_hz=25, errors=OPEN_SKY)
    before, after = measured(scenario, 0.08)
    for signal in before:
        assert (after[signal] - before[signal])[1] * 25 == pytest.approx(
            (after[signal] + before[signal])[2] / 2, abs=2e-3
        )


def test_true_clocks_wander_as_a_random_walk():
    gps, times = dataclasses.replace(EXACT, systems=["gps"]), [DEFAULT_START.plus(each) for each in (0, 30, 3000)]
    now, soon, late = (
        odd.range_m - usual.range_m
        for odd, usual in zip(paths(with_errors(gps, ephemeris=1), times), paths(gps, times), strict=True)
    )
    assert [rms(soon - now) / 30**0.5, rms(late - now) / 3000**0.5] == pytest.approx([0.002, 0.002], rel=0.4)


def test_the_ionosphere_has_a_daily_wave_that_the_broadcast_model_knows_only_in_part():
    real, broadcast = paths(with_errors(ionosphere=1), A_DAY), paths(EXACT, A_DAY)
    overhead_m = [each.ionosphere_m[each.sin_elevation.argmax()] for each in real]
    assert 3 * min(overhead_m) < max(overhead_m) < 10
    assert np.argmax(overhead_m) in (1, 2)  # early in Tokyo's afternoon
    seen = np.array([each.sin_elevation > 0.2 for each in real])
    real_m, broadcast_m = (np.array([each.ionosphere_m for each in day])[seen] for day in (real, broadcast))
    assert 0.15 < rms(real_m - broadcast_m) / rms(real_m) < 0.5


@pytest.mark.parametrize(("activity", "baseline_m"), [(1, 0), (1, 1000), (1, 35_000), (5, 35_000)])
def test_the_ionosphere_decorrelates_with_the_baseline(activity, baseline_m):
    rover = with_errors(ionosphere=activity)
    pairs = zip(paths(rover, A_DAY), paths(rover.base((0.6 * baseline_m, 0.8 * baseline_m, 0)), A_DAY), strict=True)
    single = [(ours.ionosphere_m - theirs.ionosphere_m)[ours.sin_elevation > 0.25] for ours, theirs in pairs]
    spread_m = rms([each.std() for each in single])
    assert spread_m == pytest.approx(1.5e-6 * baseline_m * activity, rel=0.5, abs=1e-6)


def test_the_troposphere_has_weather_and_thins_with_height():
    def beyond_the_model_m(scenario):
        pairs = zip(paths(with_errors(scenario, troposphere=1), A_DAY), paths(scenario, A_DAY), strict=True)
        return np.array([(odd.range_m - usual.range_m)[usual.sin_elevation.argmax()] for odd, usual in pairs])

    here_m = beyond_the_model_m(EXACT)
    assert 0.02 < rms(here_m) < 0.15
    assert here_m.std() > 0.01
    assert rms(beyond_the_model_m(EXACT.base((100, 0, 0))) - here_m) < 0.0005
    assert 0.002 < rms(beyond_the_model_m(EXACT.base((35_000, 0, 0))) - here_m) < 0.02
    assert 0.005 < rms(beyond_the_model_m(EXACT.base((0, 0, 1500))) - here_m) < 0.08


def test_multipath_is_slow_at_rest_worst_at_the_horizon_and_a_receivers_own():
    scenario = dataclasses.replace(with_errors(multipath=1), rate_hz=0.2)
    series = added(scenario, 600)
    signals = [signal for signal in series[0] if all(signal in epoch for epoch in series)]
    errors = np.array([[epoch[signal] for signal in signals] for epoch in series])
    code_m, phase_m = errors[..., 0], errors[..., 1]
    assert 0.2 < rms(code_m) < 0.8
    assert 0.001 < rms(phase_m) < 0.005
    assert rms(np.diff(code_m, axis=0)) < 0.6 * rms(code_m)
    first = next(measured(EXACT, 1))
    strong = np.array([first[name, 0][3] > 45 for name, _ in signals])
    assert rms(code_m[:, ~strong]) > 2 * rms(code_m[:, strong])
    (other,) = added(dataclasses.replace(scenario, seed=1), 1)
    assert rms([other[signal][0] - series[0][signal][0] for signal in signals]) > 0.2


def test_in_a_street_signals_come_late_and_weak_or_not_at_all():
    scenario = with_errors(street=1)
    simulation, in_the_open = Simulation(scenario), Simulation(scenario.base((0, 0, 0)))
    simulation.step(0), in_the_open.step(0)
    assert set(simulation.reflected_m) < set(simulation.tracked) < set(in_the_open.tracked)
    assert not in_the_open.reflected_m
    assert 20 < max(simulation.reflected_m.values()) < 100
    for (name, _), (code_m, _, _, gain_db, _) in added(scenario, 1)[0].items():
        assert code_m == pytest.approx(simulation.reflected_m.get(name, 0), abs=1e-6)
        assert gain_db <= -5 if name in simulation.reflected_m else abs(gain_db) <= 2


def test_a_reflection_carries_its_phase_and_doppler_along_until_it_breaks_the_lock():
    series = added(dataclasses.replace(with_errors(street=1), motion="walk"), 68)
    misfits_m, rates_mps, breaks = [], [], 0
    for before, after in itertools.pairwise(series[49:]):  # between two corners, across the street
        for signal in before.keys() & after.keys():
            code_m, phase_m, _, _, arcs = after[signal] - before[signal]
            breaks += arcs != 0
            if arcs == 0:
                rates_mps.append((after[signal][2] + before[signal][2]) / 2)
                misfits_m += [phase_m - code_m, code_m - rates_mps[-1]]
    assert breaks
    assert max(np.abs(rates_mps)) > 1
    assert max(np.abs(misfits_m)) < 0.05


def test_slips_are_whole_unflagged_and_on_one_band_or_all():
    scenario = with_errors(slips=60)
    simulation = Simulation(scenario)
    slips = [slip for _ in simulation.steps(60) for slip in simulation.slipped]
    assert len(slips) == pytest.approx(len(simulation.tracked), rel=0.5)
    assert {slip.band for slip in slips} == {0, 1, None}
    for (name, band), (code_m, phase_m, _, _, arcs) in added(scenario, 60)[-1].items():
        cycles = sum(slip.cycles for slip in slips if slip.satellite == name and slip.band in (band, None))
        assert (code_m, arcs) == (0, 0)
        assert phase_m == pytest.approx(cycles * (0.246 if band else 0.19), rel=0.01, abs=1e-6)


@pytest.mark.parametrize("rate_hz", [1 / 30, 25])
def test_the_open_sky_costs_a_snapshot_a_metre_or_two_at_any_rate(rate_hz):
    engine = NavigationEngine(Settings(solver="least-squares"))
    fixes = engine.feed(recording(Scenario(errors=OPEN_SKY, rate_hz=rate_hz, burst=True), 12 / rate_hz))[1:]
    assert len(fixes) == 11
    assert 0.3 < rms([np.linalg.norm(np.subtract(fix.ecef_m, geodetic_to_ecef(DEFAULT_POSITION))) for fix in fixes]) < 5


@pytest.mark.parametrize("position", [(90, 0, 0), (0, 180, -400), (-34, -70, 60_000)])
def test_every_measurement_is_finite_anywhere(position):
    (epoch,) = measured(dataclasses.replace(EXACT, position=position, errors=STREET), 1)
    assert np.isfinite(list(epoch.values())).all()


def test_a_negative_size_is_refused():
    with pytest.raises(ConfigError, match="street must be between 0 and 100"):
        Errors(street=-1)
