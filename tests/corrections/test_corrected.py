"""Every service against the simulator's truth, and what happens when corrections start, stop or go wrong."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from gpsd_lite import Engine, Settings
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.satellites import System, parse_satellite, system_of
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.simulator.corrections.has import has_update
from gpsd_lite.simulator.errors import Errors
from tests.augmented import Augmented, moved, product_texts, read_texts, shifted
from tests.support import ROOT

GPS, GALILEO = System.GPS, System.GALILEO


def augmented(service):
    if service == "precise":
        return Augmented(products=read_texts(*product_texts().values()))
    return Augmented(service, corrections="sbas" if service == "sbas" else "auto")


def steps_m(fixes):
    return np.linalg.norm(np.diff([fix.ecef_m for fix in fixes], axis=0), axis=1)


@pytest.fixture(scope="module")
def broadcast():
    bench = Augmented()
    bench.run(60)
    assert bench.spread_m(GPS) > 0.3 and bench.spread_m(GALILEO) > 0.08
    return bench


@pytest.mark.parametrize(("service", "within_m"), [("precise", 0.01), ("ssr", 0.02), ("has", 0.03), ("sbas", 0.15)])
def test_a_service_gives_the_true_ranges_through_a_change_of_ephemerides(service, within_m, broadcast):
    bench = augmented(service)
    bench.run(40)
    systems = (GPS,) if service == "sbas" else (GPS, GALILEO)
    for _ in range(16):
        assert {(fix.corrections, fix.quality) for fix in bench.run(11)} == {(service, "single")}
        if not (service == "has" and 160 <= bench.step.elapsed_s < 205):  # the simulator's orbits then lag its clocks
            assert max(map(bench.spread_m, systems)) < within_m
    models = [model for satellite, model in bench.models.items() if system_of(satellite) in systems]
    assert {model.correction for model in models} == {service}
    assert max(model.sigma_m for model in models) < 0.35
    assert not bench.engine.counters["corrections_refused"] and bench.sources.problem() is None
    assert broadcast.results[-1].fix.corrections is None


def test_the_fix_comes_nearer_the_truth_and_its_stated_accuracy_follows():
    scenario = dataclasses.replace(moved(2), rate_hz=0.05, errors=Errors(ephemeris=4), noise=0.3)
    plain, aided = Augmented(scenario=scenario), Augmented("ssr", scenario=scenario)
    usual, better = (bench.run(20)[-1].accuracy.horizontal_m for bench in (plain, aided))
    assert aided.error_m() < plain.error_m() / 1.5 and better < usual / 1.2


def test_a_model_gives_the_same_state_as_the_epochs_do():
    bench = augmented("has")
    bench.run(33)
    time, models = bench.observables.time, bench.models
    alone_m = np.array([model.state_m(time) for model in models.values()])
    np.testing.assert_allclose(bench.sources.states(list(models))(time, -alone_m[:, 3])[:, :4], alone_m, atol=1e-3)


@pytest.mark.parametrize("service", ["precise", "ssr", "has"])
def test_clocks_and_biases_are_brought_to_the_level_of_the_broadcast_ones(service, broadcast):
    bench = augmented(service)
    bench.run(60)
    assert max(map(abs, bench.range_errors_m().values())) < 0.4  # the services' own datums are 1.8 and 2.6 m off
    for signal in bench.observables.selection.signals:
        usual = broadcast.sources.model(signal.satellite).code_bias(signal.track.signal)
        assert signal.model.code_bias(signal.track.signal).delay_m == pytest.approx(usual.delay_m, abs=0.03)


def test_a_bias_reaches_its_band_and_the_bands_that_have_none(broadcast):
    bench, odd = Augmented("ssr"), next(iter(broadcast.models))

    def with_biases(finding, extra_m):
        class Edited(type(finding)):
            def delays_m(self):
                return {code: delay_m + extra_m[code] for code, delay_m in super().delays_m().items()}

        return Edited(*finding) if finding.satellite == odd else finding

    def changes_m():
        pairs = (
            [each.sources.model(odd).code_bias(SIGNALS[GPS, code]) for each in (bench, broadcast)] for code in codes
        )
        return [ours.delay_m - usual.delay_m for ours, usual in pairs]

    codes = ("1C", "2L", "2W", "5Q")
    bench.edit_ssr(lambda each: with_biases(each, {"1C": 0.6, "2L": -0.4}))
    bench.run(10)
    assert changes_m() == pytest.approx([0.6, -0.4, -0.4, 0.6], abs=0.02)
    assert not bench.sources.model(odd).code_bias(SIGNALS[GPS, "5Q"]).known
    bench.edit_ssr(lambda each: with_biases(each, {"1C": 40.0, "2L": 40.0}))
    bench.run(10)
    assert changes_m() == [0, 0, 0, 0] and bench.engine.counters["corrections_refused"]


def test_a_satellite_without_a_correction_stays_in_the_fix_at_its_lower_weight(broadcast):
    bench, left_out = Augmented("ssr"), next(iter(broadcast.models))
    bench.edit_ssr(lambda each: each if each.satellite != left_out else None)
    fix = bench.run(60)[-1]
    assert (fix.corrections, fix.satellites.used) == ("ssr", broadcast.results[-1].fix.satellites.used)
    assert bench.models[left_out] == broadcast.models[left_out]


@pytest.mark.parametrize(("service", "valid_s"), [("has", 60), ("ssr", 90), ("sbas", 18)])
def test_corrections_that_start_and_go_stale_move_the_fix_without_a_jump(service, valid_s):
    bench = augmented(service)
    bench.sending = set()
    assert {fix.corrections for fix in bench.run(50)} == {None}
    bench.sending = {service}
    assert bench.run(50)[-1].corrections == service
    bench.sending = set()
    assert bench.run(valid_s - 10)[-1].corrections == bench.sources.status().source == service
    assert bench.run(20)[-1].corrections == ("sbas" if service == "sbas" else None)  # the grid lasts longer
    assert {model.correction for model in bench.models.values()} == {None}
    assert steps_m([result.fix for result in bench.results[40:]]).max() < 0.1
    assert service == "has" or bench.sources.problem().reason == "stale"


def test_the_better_service_takes_over_and_hands_back():
    bench = Augmented("has", "ssr")
    bench.sending = {"has"}
    assert bench.run(40)[-1].corrections == "has"
    before = bench.models
    bench.sending = {"has", "ssr"}
    assert bench.run(10)[-1].corrections == "ssr"
    assert all(model.issue != before[satellite].issue for satellite, model in bench.models.items())
    bench.sending = {"has"}
    assert bench.run(120)[-1].corrections == "has"
    assert steps_m([result.fix for result in bench.results[30:]]).max() < 0.1


@pytest.mark.parametrize(("step_m", "is_new_issue"), [(0.3, False), (3.0, True)])
def test_a_small_change_is_slewed_and_a_large_one_is_a_new_issue(step_m, is_new_issue):
    bench = Augmented("ssr")
    bench.run(20)
    odd, before = next(iter(bench.models.items()))
    revision, errors_m = bench.sources.revision, [bench.range_errors_m()[odd]]
    bench.edit_ssr(lambda each: shifted(each, step_m) if each.satellite == odd else each)
    for _ in range(30):
        bench.run(1)
        errors_m.append(bench.range_errors_m()[odd])
    assert errors_m[0] - errors_m[-1] == pytest.approx(step_m, abs=0.02)
    assert (bench.models[odd].issue != before.issue) == (bench.sources.revision != revision) == is_new_issue
    if is_new_issue:
        assert (bench.models[odd].state_m(bench.time) - before.state_m(bench.time))[3] == pytest.approx(
            step_m, abs=0.03
        )
    else:
        assert np.abs(np.diff(errors_m)).max() < step_m / 4


def test_a_jump_of_all_clocks_together_is_taken_out():
    bench = Augmented("ssr")
    bench.run(20)
    bench.edit_ssr(lambda each: shifted(each, 70))
    assert {fix.corrections for fix in bench.run(20)} == {"ssr"}
    assert max(map(abs, bench.range_errors_m().values())) < 0.4


@pytest.mark.parametrize("axis", [0, 1, 3])
def test_a_correction_far_larger_than_any_real_one_is_refused_and_counted(axis, broadcast):
    bench, odd = Augmented("ssr"), next(iter(broadcast.models))
    bench.edit_ssr(lambda each: shifted(each, 60, axis) if each.satellite == odd else each)
    assert bench.run(10)[-1].corrections == "ssr"
    assert bench.models[odd].correction is None and bench.engine.counters["corrections_refused"]
    bench.edit_ssr(lambda each: shifted(each, 60, 1))
    assert bench.run(10)[-1].corrections is None and bench.sources.problem().reason == "implausible"


def test_three_corrected_satellites_are_not_taken_up(broadcast):
    bench, few = Augmented("ssr"), list(broadcast.models)[:3]
    bench.edit_ssr(lambda each: each if each.satellite in few else None)
    bench.run(10)
    assert {model.correction for model in bench.models.values()} == {None}


def test_a_satellite_that_rises_is_corrected_at_once():
    bench = Augmented("ssr")
    bench.run(8)
    name = bench.simulation.tracked[0]
    bench.simulation.blocked = {name}
    bench.run(134)
    bench.simulation.blocked = set()
    bench.run(1)
    assert bench.models[parse_satellite(name)].correction == "ssr"


@pytest.mark.parametrize(
    ("word", "base", "expected"),
    [("auto", False, "has"), ("has", False, "has"), ("off", False, None), ("sbas", False, None), ("auto", True, None)],
)
def test_the_setting_chooses_among_what_is_heard(word, base, expected):
    bench, engine = Augmented(), Engine(Settings(corrections=word), base=base)
    for _ in range(40):
        bench.run(1)
        update = has_update(bench.network, bench.time) if bench.time.tow_s % 10 == 0 else b""
        *_, fix = engine.feed(bench.step.data + update)
    assert fix.corrections == fix.to_dict().get("corrections") == expected


def test_a_service_that_is_asked_for_and_never_heard_is_named():
    bench = Augmented(corrections="has")
    bench.run(5)
    assert bench.sources.problem().reason == "waiting"
    bench.run(60)
    assert bench.sources.problem().reason == "not_heard" and "E6" in bench.sources.problem().detail


def test_wrong_settings_and_calls_are_refused():
    for words in ("waas", ("off", "has")):
        with pytest.raises(ConfigError, match="corrections cannot be"):
            Settings(corrections=words)
    with pytest.raises(ConfigError, match="without a stream of corrections"):
        Engine().feed_corrections(b"")


def test_a_service_that_is_not_heard_is_not_imported():
    code = "import gpsd_lite, sys; list(gpsd_lite.replay('replay_logs/simulated-walk.ubx')); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "gpsd_lite.corrections.broadcast" in modules
    words = ("sbas", "has", "ssr", "corrected", "products", "precise", "reed_solomon")
    assert not [name for name in modules.split() if name.startswith("gpsd_lite") and name.endswith(words)]
