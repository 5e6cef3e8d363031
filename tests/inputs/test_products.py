"""SP3, clock, bias and antenna files: whole, incomplete, damaged and cut."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.corrections.products import Series
from gpsd_lite.gnss.satellites import System, satellite_name
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import ORIGIN
from gpsd_lite.simulator.simulation import recording
from tests.augmented import PRODUCTS_S, SCENARIO, Augmented, moved, product_texts, read_texts


def texts(**changes):
    return [text for text in (product_texts() | changes).values() if text]


def solved(*files, seconds=4, **keys):
    bench = Augmented(products=read_texts(*files), **keys)
    bench.run(seconds)
    return bench


def test_a_series_is_interpolated_but_neither_extrapolated_nor_bridged_over_a_gap():
    series = Series()
    for time_s in [*range(9000, 5999, -300), *range(0, 4501, 300), 300]:
        if time_s != 1500:
            series.add(time_s, np.sin(time_s / 7000) * 2.6e7)
    for time_s in (0, 100, 1450, 2900, 8990):
        assert series.window(time_s, time_s, 10).at(time_s) == pytest.approx([np.sin(time_s / 7000) * 2.6e7], abs=1e-3)
    assert [series.window(start_s, start_s + 30, 10) for start_s in (-1, 5000, 8980)] == [None] * 3


@pytest.mark.parametrize(("suffix", "remark"), [("clk", "no clock file"), ("atx", "no antenna file")])
def test_a_missing_file_is_named_once_and_the_rest_is_used(suffix, remark, caplog):
    bench = solved(*texts(**{suffix: None}), seconds=45)
    assert bench.results[-1].fix.corrections == "precise" and caplog.text.count(remark) == 1
    biases = [signal.model.code_bias(signal.track.signal) for signal in bench.observables.selection.signals]
    assert {bias.known for bias in biases} == {suffix != "atx"}


def test_without_a_bias_file_galileos_group_delays_are_referred_to_e1_and_e5a():
    model = solved(*texts(bia=None), systems=("galileo",)).models.popitem()[1]
    correction = model.biases.args[1]
    e1_m, e5a_m = (correction.code_bias(SIGNALS[System.GALILEO, code]).delay_m for code in ("1C", "5Q"))
    assert (e1_m, e5a_m) == pytest.approx(299_792_458 * correction.ephemeris.tgd1 * np.array((1, (154 / 115) ** 2)))


def test_biases_of_another_month_are_named_and_not_used(caplog):
    solved(*texts(bia=product_texts()["bia"].replace(" 2026:", " 2025:")))
    assert "another month" in caplog.text


@pytest.mark.parametrize(
    ("suffix", "pattern", "replacement"),
    [
        ("sp3", r"(P{name}).{{42}}", r"\1" + 3 * "      0.000000"),
        ("sp3", r"(P{name}.{{56}})", r"\1" + 18 * " " + "M"),
        ("clk", r"AS {name}.*\n", ""),
        ("atx", r"({name} .*SERIAL NO\n)", r"\1" + f"{'  2020     1     1     0     0    0.0000000':60}VALID UNTIL\n"),
        ("atx", r"({name} .*SERIAL NO\n.*\n) ", r"\1?"),
    ],
    ids=["no position", "manoeuvre", "no clock", "old antenna", "damaged antenna"],
)
def test_a_satellite_that_the_products_lack_stays_on_its_broadcast_orbit(suffix, pattern, replacement):
    odd = next(iter(solved(*texts()).models))
    changed = re.sub(pattern.format(name=satellite_name(odd)), replacement, product_texts()[suffix])
    models = solved(*texts(**{suffix: changed})).models
    assert [satellite for satellite, model in models.items() if model.correction is None] == [odd]


@pytest.mark.parametrize(
    ("changes", "scenario", "reason", "words"),
    [
        (
            {},
            moved(86_400),
            "another_time",
            "for 2026-06-01 03:06 to 2026-06-01 03:15, and the measurements of 2026-06-02",
        ),
        ({"sp3": None}, SCENARIO, "no_orbits", "add an SP3 file"),
    ],
)
def test_products_of_no_use_are_named_while_fixes_go_on(changes, scenario, reason, words):
    bench = solved(*texts(**changes), scenario=scenario)
    assert (bench.results[-1].fix.mode, bench.results[-1].fix.corrections) == ("3d", None)
    assert bench.sources.problem().reason == reason and words in bench.sources.problem().detail


def test_the_end_of_the_products_is_no_jump():
    bench = solved(*texts(), seconds=40, scenario=moved(PRODUCTS_S + 80))
    fixes = bench.run(40)
    assert (fixes[0].corrections, fixes[-1].corrections) == ("precise", None)
    assert np.abs(np.diff([fix.ecef_m for fix in fixes], axis=0)).max() < 0.1


def test_clocks_at_five_seconds_are_followed_and_not_extrapolated():
    odd = next(iter(solved(*texts()).models))
    products = read_texts(*texts())
    start_s = ((SCENARIO.start - ORIGIN) // 30 + 1) * 30
    products.clocks[odd].add(start_s + 5, products.clocks[odd].window(start_s, start_s, 2).at(start_s + 5)[0] + 0.05)
    bench = Augmented(products=products)
    bench.run(round(start_s - (SCENARIO.start - ORIGIN)))
    usual_m = bench.range_errors_m()[odd]
    bench.run(25)
    assert bench.range_errors_m()[odd] == pytest.approx(usual_m, abs=0.03)


def test_times_in_utc_are_refused(caplog):
    assert not read_texts(product_texts()["sp3"].replace("cc GPS", "cc UTC")).orbits
    assert "its times are in 'UTC'" in caplog.text


def test_the_records_of_a_damaged_epoch_are_not_taken_for_the_one_before(caplog):
    first, second, rest = product_texts()["sp3"].split("\n*", 2)
    whole, damaged = (read_texts(f"{first}\n*{second}\n*{mark}{rest}").orbits[1] for mark in ("", "?"))
    start_s = whole.span_s[0]
    assert damaged.window(start_s, start_s, 10).at(start_s) == whole.window(start_s, start_s, 10).at(start_s)
    assert "a damaged or impossible record" in caplog.text


@pytest.mark.parametrize("suffix", ["sp3", "clk", "bia", "atx"])
def test_a_cut_file_is_named_and_a_whole_one_is_not(suffix, caplog):
    text = product_texts()[suffix]
    read_texts(text)
    assert not caplog.text
    read_texts(text[:-100])
    assert "the file is cut short" in caplog.text


@given(
    st.sampled_from(["sp3", "clk", "bia", "atx"]), st.integers(200, 3000), st.text("0123456789 .-+einfa\né", max_size=9)
)
def test_whatever_is_read_from_a_damaged_file_is_finite(suffix, at, junk):
    text = product_texts()[suffix][:3500]
    products = read_texts(text[:at] + junk + text[at + len(junk) :])
    for series in (*products.orbits.values(), *products.clocks.values(), *products.orbit_clocks.values()):
        assert np.isfinite(series._sorted[1]).all()
    numbers = [each for sets in products.biases.values() for one in sets for each in one.delays_m.values()]
    numbers += [
        each for sets in products.antennas.values() for one in sets for each in map(sum, one.offsets_m.values())
    ]
    assert np.isfinite(numbers).all()


def test_the_flag_and_the_api_take_files_packed_or_not_and_directories(tmp_path, capfd):
    log, folder = tmp_path / "log.ubx", tmp_path / "products"
    log.write_bytes(recording(SCENARIO, 5))
    folder.mkdir()
    for suffix, text in product_texts().items():
        (folder / f"day.{suffix.upper()}.gz").write_bytes(gzip.compress(text.encode()))
    assert main(["replay", str(log), *(f"--corrections={path}" for path in folder.iterdir())]) == 0
    out, err = capfd.readouterr()
    assert out.splitlines() == [fix.to_json() for fix in gpsd_lite.replay(log, corrections=folder)]
    assert "corrected: 4 precise" in err

    log.write_bytes(recording(moved(86_400), 5))
    assert main(["replay", str(log), f"--corrections={folder}"]) == 0
    assert capfd.readouterr().err.count("corrections are not used (another_time)") == 1


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["absent.sp3"], 1, "cannot read absent.sp3"),
        (["ntrip://127.0.0.1/SSRA"], 2, "only the daemon can listen"),
        (["off", "has"], 2, "both off and on"),
    ],
)
def test_a_wrong_flag_is_named(flags, status, words, capfd):
    assert main(["replay", "replay_logs/simulated-walk.ubx", *(f"--corrections={each}" for each in flags)]) == status
    assert words in capfd.readouterr().err
