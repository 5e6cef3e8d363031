import dataclasses
import json
import subprocess

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pynmeagps import NMEAReader

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats import nmea
from gpsd_lite.gnss.fix import Baseline, Mode, Quality, Reason, SatelliteView, no_fix
from gpsd_lite.gnss.time import Utc
from tests.support import peer, real_log
from tests.views import NOON, made_up_fix, simulated_log


def parsed(fix):
    found = {}
    for line in nmea.sentences(fix).splitlines(keepends=True):
        assert line.endswith("\r\n")
        message = NMEAReader.parse(line.encode())
        found.setdefault(message.msgID, []).append(message)
    return found


def test_the_fields_of_a_fix():
    lines = [line.partition("*")[0] for line in nmea.sentences(made_up_fix()).split()]
    assert lines[:2] == [
        "$GNRMC,120000.000,A,3330.000000,S,07015.000000,W,9.719,143.1,090324,,,A,V",
        "$GNGGA,120000.000,3330.000000,S,07015.000000,W,1,09,0.90,492.50,M,27.50,M,,",
    ]
    assert lines[-2:] == ["$GNGST,120000.000,,1.000,1.000,0.0,1.000,1.000,2.000", "$GNZDA,120000.000,09,03,2024,00,00"]


@given(st.floats(-90, 90), st.floats(-180, 180))
@example(47.9999999999, -8.9999999999)
def test_any_position_reads_back(lat_deg, lon_deg):
    sentence = nmea.gga(made_up_fix(lat_deg, lon_deg))
    gga = NMEAReader.parse(sentence.encode())
    assert (gga.lat, gga.lon) == pytest.approx((lat_deg, lon_deg), abs=2e-8)
    assert "60." not in sentence
    assert len(sentence) <= 82


@pytest.mark.parametrize(
    ("quality", "number", "letter"), [(Quality.DGPS, 2, "D"), (Quality.RTK_FIXED, 4, "R"), (Quality.RTK_FLOAT, 5, "F")]
)
def test_differential_fixes(quality, number, letter):
    found = parsed(made_up_fix(quality=quality, baseline=Baseline((1, 2, 3), age_s=1.5)))
    assert (found["GGA"][0].quality, found["GGA"][0].diffAge, found["RMC"][0].posMode) == (number, 1.5, letter)


@pytest.mark.parametrize(("station", "field"), [(None, ""), (0, "0000"), (42, "0042")])
def test_gga_ends_with_the_station_id(station, field):
    assert f",1.5,{field}*" in nmea.gga(made_up_fix(baseline=Baseline((1, 2, 3), 1.5, station=station)))


def test_a_no_fix_is_explicit_and_holds_no_position_or_time():
    found = parsed(no_fix(Reason.NO_RECEIVER, "Gone."))
    assert list(found) == ["RMC", "GGA", "GSA"]
    (rmc,), (gga,), (gsa,) = found.values()
    assert (rmc.status, rmc.posMode, gga.quality, gsa.navMode) == ("V", "N", 0, 1)
    assert {rmc.lat, rmc.date, rmc.time, gga.lat, gga.lon, gga.alt} == {""}


def test_a_given_position_does_not_pass_for_a_measured_one():
    found = parsed(made_up_fix(mode=Mode.TIME))
    assert (found["GGA"][0].quality, found["RMC"][0].status) == (7, "V")


def test_a_leap_second():
    fix = made_up_fix(_instant=(NOON.plus(43_200), Utc(18, confirmed=True, pending=1, inserting=True)))
    assert nmea.gga(fix).startswith("$GNGGA,235960.000,")


def test_satellites_are_numbered_and_split_by_system():
    names = [f"C{number:02d}" for number in range(1, 15)] + ["R03", "S23", "J02"]
    sky = tuple(SatelliteView(name, 40, ("L1",), name != "S23", None, 359.7, 10.2) for name in names)
    found = parsed(made_up_fix(_sky=lambda: sky))
    assert [(gsa.systemId, gsa.svid_01) for gsa in found["GSA"]] == [("2", 67), ("4", 1), ("4", 13), ("5", 2)]
    firsts = [(gsv.talker, gsv.numSV, gsv.svid_01, gsv.az_01) for gsv in found["GSV"] if gsv.msgNum == 1]
    assert firsts == [("GP", 1, 36, 0), ("GL", 1, 67, 0), ("GB", 14, 1, 0), ("GQ", 1, 2, 0)]


@pytest.mark.parametrize("name", [None, "hongkong-walk.ubx"])
def test_gpsdecode_reads_the_same_fixes(name, tmp_path):
    fixes = NavigationEngine().feed((real_log(name) if name else simulated_log(tmp_path)).read_bytes())
    text = "".join(nmea.document(fixes)).encode()
    lines = subprocess.run([peer("gpsdecode"), "-j"], input=text, capture_output=True, check=True).stdout.splitlines()
    reports = {each["time"]: each for each in map(json.loads, lines) if each["class"] == "TPV" and "altHAE" in each}
    located = [fix for fix in fixes if fix.mode is Mode.THREE_D]
    assert len(located) > 10
    for fix in located[1:]:  # gpsd needs one epoch to learn which sentence ends it
        report = reports[fix.time]
        assert (report["lat"], report["lon"]) == pytest.approx((fix.lat_deg, fix.lon_deg), abs=2e-8)
        assert (report["altHAE"], report["speed"]) == pytest.approx((fix.height_m, fix.speed_mps), abs=0.011)


def test_vtg_and_a_choice_of_sentences():
    vtg, gga = (NMEAReader.parse(line.encode()) for line in nmea.sentences(made_up_fix(), ("GGA", "VTG")).split())
    assert (vtg.cogt, vtg.sogn, vtg.sogk, vtg.posMode, gga.msgID) == (143.1, 9.719, 18.0, "A", "GGA")
    assert nmea.sentences(no_fix(Reason.NO_RECEIVER, "Gone."), ["VTG"]).startswith("$GNVTG,,T,,M,,N,,K,N*")


@given(st.floats(-500, 50_000), st.floats(0, 600), st.sampled_from(Quality))
@example(50_000, 600, Quality.RTK_FIXED)
def test_the_strict_form_has_one_talker_and_82_characters(height_m, age_s, quality):
    names = [f"{system}{number:02d}" for system in "GE" for number in range(1, 15)]
    sky = tuple(SatelliteView(name, 40, ("L1",), True, None, 359.7, 10.2) for name in names)
    heights = {"height_m": height_m, "altitude_msl_m": height_m + 105}
    moving = {"velocity_enu_mps": (-300, 0, 0), "baseline": Baseline((1, 2, 3), age_s, station=4095)}
    fix = dataclasses.replace(made_up_fix(-33.123456789), quality=quality, _sky=lambda: sky, **heights, **moving)
    lines = nmea.sentences(fix, nmea.SENTENCES, strict=True).splitlines(keepends=True)
    assert all(line.startswith("$GP") and len(line) <= 82 for line in lines)
    assert [line[3:6] for line in lines] == ["RMC", "VTG", "GGA", "GSA", *["GSV"] * 4, "GST", "ZDA"]
    assert [lines[row].count(",") for row in (0, 3, 4)] == [12, 17, 19]  # without the fields of version 4.10
    assert NMEAReader.parse(lines[2].encode()).lat == pytest.approx(fix.lat_deg, abs=1e-6)
