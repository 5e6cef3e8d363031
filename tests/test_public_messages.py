"""The names in what the daemon and the exports send. These lists may grow; nothing in them may change or go."""

import contextlib
import http.client
import json
import re

import pytest

from gpsd_lite.analysis import events
from gpsd_lite.formats import geojson, home_assistant
from gpsd_lite.gnss.fix import Accuracy, Baseline, FixWarning, WarningReason
from gpsd_lite.simulator.simulation import recording
from tests.augmented import SCENARIO
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, free_port, wait_for
from tests.service.test_corrections import UPDATES
from tests.support import ROOT
from tests.views import made_up_fix

LINK = "address connected connections"
STREAMS = "clients refused dropped destinations"
#: Those of a daemon with nothing wrong, by the object that holds them.
STATUS = {
    "": "name version uptime_s mode receiver counters store base station corrections outputs",
    "receiver": f"{LINK} rate_hz",
    "counters": "fixes epochs bytes subframes frames_damaged",
    "store": "ephemerides almanacs ionosphere ephemeris_age_s saves",
    "base": f"{LINK} problem",
    "station": "state remaining_s elapsed_s accuracy_m target_m",
    "corrections": f"{LINK} source satellites age_s",
    "outputs": "gpsd mqtt chrony nmea rtcm record http",
    "outputs.gpsd": "listen clients refused dropped",
    "outputs.mqtt": f"{LINK} backlog dropped base",
    "outputs.chrony": f"{LINK} samples dropped",
    "outputs.nmea": STREAMS,
    "outputs.rtcm": f"{STREAMS} bytes_per_s",
    "outputs.record": "bytes dropped",
    "outputs.http": "address clients refused dropped",
}
METRICS = """build_info fix fix_timestamp_seconds fix_mode fix_quality no_fix_reason warning base_problem
    latitude_degrees longitude_degrees height_meters speed_meters_per_second horizontal_accuracy_meters
    vertical_accuracy_meters horizontal_protection_meters vertical_protection_meters dop satellites_used
    satellites_tracked satellites_excluded satellite_cn0_dbhz satellite_elevation_degrees satellite_residual_meters
    clock_bias_seconds ephemerides link_up link_connections_total output_clients output_refused_total
    output_dropped_total mqtt_backlog bytes_total epochs_total fixes_total subframes_total frames_damaged_total
    messages_refused_total internal_errors_total"""
SENSORS = "mode quality altitude gps_accuracy speed satellites hdop reason warnings jamming spoofing antenna"
GEOJSON_PROPERTIES = """time mode quality corrections altitude_msl_m speed_mps track_deg heading_deg
    accuracy_horizontal_m accuracy_vertical_m accuracy_heading_deg accuracy_speed_mps accuracy_time_s satellites_used
    satellites_tracked marker-color"""
EVENT_COLUMNS = """mark time gps_week gps_tow_s edge quality lat_deg lon_deg height_m altitude_msl_m ecef_x_m ecef_y_m
    ecef_z_m accuracy_horizontal_m accuracy_vertical_m"""
BASE_PROBLEMS = """base_silent base_stale base_no_common_time base_no_position base_position_wrong base_moving
    base_too_far base_no_common_satellites"""
FULL_FIX = made_up_fix(
    corrections="has",
    heading_deg=10.0,
    pitch_deg=1.0,
    accuracy=Accuracy(1.0, 2.0, 0.3, 0.01, 2e-8),
    baseline=Baseline((1.0, 2.0, 3.0), 0.0, 8.5, 7),
    warnings=(FixWarning(WarningReason.JAMMING, "Why."),),
)


def get(port, route):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", route)
        response = connection.getresponse()
        assert response.status == 200
        return response.read().decode()


def test_the_topics_and_routes(tmp_path):
    leaves = "fix sky status availability location base"  # and backlog, which the tests of an outage pin
    with Broker(tmp_path) as broker, Subscriber(broker.port, "gpsd-lite/#") as subscriber:
        port = free_port()
        flags = ["--mqtt", broker.url, "--name=pin", "--publish-base", "--http", f"127.0.0.1:{port}"]
        with Daemon(tmp_path, *flags, command="demo"):
            wanted = {f"gpsd-lite/pin/{leaf}" for leaf in leaves.split()}
            wait_for(lambda: {message.topic for message in list(subscriber.messages)} >= wanted)
            subscriber.until("/fix", lambda fix: fix["mode"] == "3d")
            assert all(get(port, route) for route in ("/", "/api/fix", "/healthz", "/metrics"))


@pytest.fixture(scope="module")
def status_and_metrics(tmp_path_factory):
    """Of a daemon with its features on."""
    folder, port = tmp_path_factory.mktemp("pin"), free_port()
    (folder / "log.ubx").write_bytes(recording(SCENARIO, 60))
    flags = ["--source", folder / "log.ubx", "--http", port, "--state-dir", folder, "--record", folder / "raw"]
    flags += ["--chrony", folder / "chrony", "--nmea=tcp://0", "--caster=0", "--publish-base", "--survey-accuracy=0.1"]
    with Broker(folder) as broker, Subscriber(broker.port) as subscriber, Feeder() as base, Feeder() as service:
        flags += ["--mqtt", broker.url, "--mqtt-status-interval=1", "--base", base.url, "--corrections", service.url]
        with Daemon(folder, *flags):
            service.send([UPDATES])
            status = subscriber.until("/status", lambda status: "source" in status["corrections"])
            return status, get(port, "/metrics")


@pytest.mark.parametrize("place", STATUS)
def test_the_keys_of_the_status(status_and_metrics, place):
    found, _ = status_and_metrics
    for key in filter(None, place.split(".")):
        found = found[key]
    assert set(found) >= set(STATUS[place].split())


def test_the_metrics(status_and_metrics):
    assert set(re.findall(r"^gpsd_lite_(\w+)", status_and_metrics[1], re.MULTILINE)) >= set(METRICS.split())


def test_the_keys_of_a_fix_with_corrections_a_heading_and_a_warning():
    found = FULL_FIX.to_dict()
    assert (found["corrections"], found["heading_deg"], found["pitch_deg"]) == ("has", 10, 1)
    assert (found["accuracy"]["heading_deg"], found["baseline"]["station"]) == (0.3, 7)
    assert found["warnings"] == [{"reason": "jamming", "detail": "Why."}]


def test_the_entities_in_home_assistant():
    entities = {entity["unique_id"] for entity in home_assistant.discovery("pin").values()}
    assert entities == {f"gpsd-lite_pin_{key}" for key in ("location", *SENSORS.split())}


def test_the_properties_of_geojson_and_the_columns_of_events():
    [feature] = json.loads("".join(geojson.document([FULL_FIX])))["features"]
    assert set(feature["properties"]) == set(GEOJSON_PROPERTIES.split())
    assert events.HEADER.strip().split(",") == EVENT_COLUMNS.split()


def test_the_reasons_for_not_using_a_base():
    source = "".join(path.read_text() for path in (ROOT / "gpsd_lite").rglob("*.py"))
    assert set(re.findall(r'BaseProblem\(\s*"(\w+)"', source)) == set(BASE_PROBLEMS.split())
