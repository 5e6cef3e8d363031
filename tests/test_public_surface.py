"""What programs may rely on. These lists may grow; nothing in them may change or go."""

import dataclasses
import inspect
import re
import subprocess
import sys

import pytest

import gpsd_lite
from gpsd_lite.cli.main import COMMANDS, main
from gpsd_lite.cli.replay import FORMATS
from gpsd_lite.config.table import KEYS
from gpsd_lite.formats.csv import COLUMNS
from gpsd_lite.gnss import fix as vocabulary
from gpsd_lite.gnss.settings import BAND_USES, SOLVERS
from tests.support import ROOT

LOGS = ROOT / "replay_logs"
SIGNATURES = {
    "Engine": "settings=None, *, base=False, corrections=False",
    "replay": "path, settings=None, *, base=None, state_dir=None, nav=(), corrections=()",
    "solve": "satellites_ecef_m, pseudoranges_m, method='least-squares'",
    "Settings": "*, systems=('gps', 'qzss', 'galileo', 'beidou', 'glonass'), solver='filter', bands='all', "
    "elevation_mask=5.0, best_four=False, height=None, position=None, base_position=None, differential='rtk', "
    "static=False, date=None, corrections='auto', moving_base=False, heading_offset=0.0, antenna_height=0.0",
    "geodetic_to_ecef": "geodetic, ellipsoid=WGS84",
    "ecef_to_geodetic": "ecef_m, ellipsoid=WGS84",
    "ecef_to_enu": "ecef_m, origin, ellipsoid=WGS84",
    "enu_to_ecef": "enu_m, origin, ellipsoid=WGS84",
}
OTHER_NAMES = "CLARKE1866 GRS80 WGS84 ConfigError GpsdLiteError SolveError Fix Solution __version__"
FIX_KEYS = """time gps_week gps_tow_s leap_s utc_confirmed mode quality lat_deg lon_deg height_m altitude_msl_m ecef_m
    velocity_enu_mps speed_mps track_deg clock.bias_s clock.drift satellites.used satellites.tracked dop.gdop dop.pdop
    dop.hdop dop.vdop dop.tdop accuracy.horizontal_m accuracy.vertical_m integrity.state integrity.excluded
    integrity.horizontal_protection_m integrity.vertical_protection_m baseline.enu_m baseline.age_s baseline.length_m
    accuracy.speed_mps accuracy.time_s baseline.ratio base_problem.reason base_problem.detail reason detail"""
SKY_KEYS = "name azimuth_deg elevation_deg cn0_dbhz bands used why_not residual_m"
CSV_COLUMNS = """time gps_week gps_tow_s mode quality lat_deg lon_deg height_m altitude_msl_m ecef_x_m ecef_y_m
    ecef_z_m velocity_east_mps velocity_north_mps velocity_up_mps speed_mps track_deg clock_bias_s clock_drift
    satellites_used satellites_tracked gdop pdop hdop vdop tdop accuracy_horizontal_m accuracy_vertical_m integrity
    excluded horizontal_protection_m vertical_protection_m baseline_east_m baseline_north_m baseline_up_m
    baseline_age_s baseline_ratio base_problem reason corrections baseline_length_m baseline_station heading_deg
    pitch_deg accuracy_heading_deg accuracy_speed_mps accuracy_time_s warnings"""
WORDS = {
    vocabulary.Mode: "none time 2d 3d",
    vocabulary.Quality: "single dgps rtk_float rtk_fixed",
    vocabulary.IntegrityState: "ok unchecked failed",
    vocabulary.Reason: """no_receiver receiver_silent no_raw_measurements no_subframes waiting_for_ephemeris
        too_few_satellites poor_geometry inconsistent_measurements""",
    vocabulary.WarningReason: """base_position_suspect base_moving base_late rover_moved position_suspect
        another_station time_jumped jamming spoofing""",
    FORMATS: "jsonl csv gpx nmea kml geojson",
    SOLVERS: "filter least-squares underdetermined spherical-plane hyperbolic-plane bisection",
    BAND_USES: "all first ionosphere-free",
}
SOLUTION_KEYS = """state-dir systems solver bands elevation-mask best-four height position date base base-position
    differential static moving-base heading-offset antenna-height nav corrections"""
SERVICE_KEYS = """source speed baud rate passive base-baud base-password-file base-gga ca-file listen http http-token
    corrections-password-file http-token-file http-hosts chrony record record-limit mqtt name mqtt-password-file
    mqtt-cert-file mqtt-interval mqtt-distance mqtt-sky-interval mqtt-status-interval mqtt-location-interval
    backlog-limit home-assistant owntracks publish-base survey survey-accuracy shm nmea nmea-sentences nmea-strict
    nmea-baud caster caster-user caster-password-file rtcm rtcm-password-file rtcm-baud rtcm-msm rtcm-interval
    rtcm-ephemerides rtcm-station-id"""
FLAGS = {
    **dict.fromkeys(("run", "demo", "doctor"), f"config set {SOLUTION_KEYS} {SERVICE_KEYS}"),
    "replay": f"nmea-sentences nmea-strict format output events smooth config set {SOLUTION_KEYS}",
    "simulate": "output truth pty model duration start position motion rate systems bands seed noise burst leap-second",
    "explain": f"at config set {SOLUTION_KEYS}",
    "plan": "start hours step plot config set position elevation-mask systems state-dir date nav",
    "report": f"output reference config set {SOLUTION_KEYS}",
    "rinex": "obs nav marker antenna antenna-height interval from to config set systems date position",
}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_names_and_their_arguments():
    assert set(gpsd_lite.__all__) == {*SIGNATURES, *OTHER_NAMES.split()} == set(dir(gpsd_lite))
    for name, expected in SIGNATURES.items():
        found = inspect.signature(getattr(gpsd_lite, name)).parameters.values()
        bare = inspect.Signature([each.replace(annotation=each.empty) for each in found])
        assert str(bare).replace(repr(gpsd_lite.WGS84), "WGS84") == f"({expected})"
    assert public(gpsd_lite.Engine()) == {"feed", "feed_base", "feed_corrections"}
    solution = {field.name for field in dataclasses.fields(gpsd_lite.Solution)}
    assert solution == {"position_ecef_m", "clock_bias_m", "residuals_m", "dop"}
    assert issubclass(gpsd_lite.ConfigError, gpsd_lite.GpsdLiteError) and issubclass(gpsd_lite.SolveError, ValueError)


def test_a_fix_has_these_keys_and_an_attribute_for_each():
    rover, base, keys = LOGS / "simulated-rover.ubx", LOGS / "simulated-base.ubx", set()
    settings = gpsd_lite.Settings(base_position=(35.675, 139.69, 70))
    for fix in [*gpsd_lite.replay(rover, settings, base=base), *gpsd_lite.replay(rover, base=base)]:
        for key, value in fix.to_dict().items():
            inner = value if isinstance(value, dict) else ()
            keys |= {f"{key}.{each}" for each in inner} or {key}
            assert getattr(fix, key) is not None and set(inner) <= public(getattr(fix, key))
    assert keys == set(FIX_KEYS.split())
    assert public(fix) == {key.partition(".")[0] for key in keys} | {
        "heading_deg",
        "pitch_deg",
        "corrections",
        "warnings",
        "sky",
        "to_dict",
        "to_json",
    }
    assert public(fix.sky[0]) == {*SKY_KEYS.split(), "to_dict"}
    assert list(COLUMNS) == CSV_COLUMNS.split()


@pytest.mark.parametrize("words", WORDS, ids=lambda words: WORDS[words].split()[1])
def test_the_words(words):
    assert list(words) == WORDS[words].split()


@pytest.mark.parametrize("command", COMMANDS)
def test_the_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(re.findall(r"^  --([a-z-]+)", capsys.readouterr().out, re.MULTILINE)) == set(FLAGS[command].split())


def test_the_commands_and_configuration_keys():
    assert set(COMMANDS) == set(FLAGS)
    assert set(KEYS) == set(f"{SOLUTION_KEYS} {SERVICE_KEYS}".replace("-", "_").split())


def test_the_example_in_the_manual_runs():
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL))
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "rtk_fixed" in done.stdout
