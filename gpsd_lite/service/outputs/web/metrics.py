"""Prometheus metrics, read off the hub when they are scraped. What is unknown has no sample."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from gpsd_lite.engine.conditions import TROUBLES
from gpsd_lite.gnss.fix import Fix, Mode, Quality, Reason, WarningReason, instant_of
from gpsd_lite.service.hub import Hub

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
PREFIX = "gpsd_lite_"

_COUNTERS = {
    "bytes": "Bytes from the receiver",
    "epochs": "Epochs of measurements",
    "fixes": "Epochs that gave a fix",
    "subframes": "Pieces of navigation messages",
    "frames_damaged": "Frames that were cut or failed their checksum",
    "messages_refused": "Messages with a good checksum and impossible contents",
    "internal_errors": "Faults in gpsd-lite that it recovered from",
}
#: Name, place in the fix's JSON or in the status, and meaning.
_GAUGES = (
    ("latitude_degrees", "fix.lat_deg", "Latitude"),
    ("longitude_degrees", "fix.lon_deg", "Longitude"),
    ("height_meters", "fix.height_m", "Height above the ellipsoid"),
    ("speed_meters_per_second", "fix.speed_mps", "Speed over ground"),
    ("horizontal_accuracy_meters", "fix.accuracy.horizontal_m", "95 % bound of the horizontal error"),
    ("vertical_accuracy_meters", "fix.accuracy.vertical_m", "95 % bound of the vertical error"),
    ("horizontal_protection_meters", "fix.integrity.horizontal_protection_m", "Horizontal protection level"),
    ("vertical_protection_meters", "fix.integrity.vertical_protection_m", "Vertical protection level"),
    ("satellites_used", "fix.satellites.used", "Satellites in the fix"),
    ("satellites_tracked", "fix.satellites.tracked", "Satellites that the receiver hears"),
    ("clock_bias_seconds", "fix.clock.bias_s", "The receiver's clock minus GPS time"),
    ("base_age_seconds", "fix.baseline.age_s", "Age of the corrections"),
    ("ephemerides", "status.store.ephemerides", "Satellites with a stored ephemeris"),
    ("receiver_load_ratio", "status.receiver.load", "Share of the serial link in use"),
    ("receiver_jamming_level", "status.receiver.jamming_level", "The receiver's own measure of interference"),
    ("mqtt_backlog", "status.outputs.mqtt.backlog", "Fixes waiting for the broker"),
)
_LINKS = {"receiver": "receiver", "base": "base", "corrections": "corrections", "broker": "outputs.mqtt"}


class Metrics(Collector):
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterable[Metric]:
        fix, status = self._hub.fix, self._hub.status()
        yield InfoMetricFamily(PREFIX + "build", "Release and name", {key: status[key] for key in ("version", "name")})
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(PREFIX + name, meaning, status["counters"].get(name, 0))
        both = {"fix": fix.to_dict(), "status": status}
        for name, place, meaning in _GAUGES:
            if (value := _find(both, place)) is not None:
                yield GaugeMetricFamily(PREFIX + name, meaning, value)
        yield from (family for family in (*_fix_metrics(fix), *_service_metrics(status)) if family.samples)


def _fix_metrics(fix: Fix) -> Iterator[Metric]:
    yield GaugeMetricFamily(PREFIX + "fix", "1 while there is a fix", fix.mode is not Mode.NONE)
    if fix.mode is not Mode.NONE and (instant := instant_of(fix)):
        yield GaugeMetricFamily(PREFIX + "fix_timestamp_seconds", "The fix's Unix time", instant[1].unix_s(instant[0]))
    yield _labelled("fix_mode", "1 for the present mode", "mode", {each: each is fix.mode for each in Mode})
    yield _labelled("fix_quality", "1 for the present quality", "quality", {q: q is fix.quality for q in Quality})
    yield _labelled("no_fix_reason", "1 for why there is no fix", "reason", {r: r is fix.reason for r in Reason})
    standing = {warning.reason for warning in fix.warnings}
    yield _labelled("warning", "1 for each warning that stands", "reason", {r: r in standing for r in WarningReason})
    if problem := fix.base_problem:
        yield _labelled("base_problem", "1 for why the base is not used", "reason", {problem.reason: 1})
    yield _labelled("dop", "Dilution of precision", "kind", fix.to_dict().get("dop", {}))
    if fix.integrity:
        yield GaugeMetricFamily(PREFIX + "satellites_excluded", "Satellites found faulty", len(fix.integrity.excluded))
    sky = [view.to_dict() for view in fix.sky]
    for name, key, meaning in (
        ("satellite_cn0_dbhz", "cn0_dbhz", "Strength of a satellite's strongest signal"),
        ("satellite_elevation_degrees", "elevation_deg", "A satellite's elevation"),
        ("satellite_residual_meters", "residual_m", "Measured minus computed range"),
    ):
        yield _labelled(name, meaning, "satellite", {view["name"]: view.get(key) for view in sky})


def _service_metrics(status: dict[str, Any]) -> Iterator[Metric]:
    def links(key: str) -> dict[str, Any]:
        return {name: _find(status, f"{place}.{key}") for name, place in _LINKS.items()}

    def outputs(key: str) -> dict[str, Any]:
        return {name: output.get(key) for name, output in status["outputs"].items()}

    for key, troubles in TROUBLES.items():
        if reported := status["receiver"].get(key):
            meaning = f"1 for the state of {key} that the receiver reports"
            yield _labelled(f"receiver_{key}", meaning, "state", {each: each == reported for each in ("ok", *troubles)})
    yield _labelled("link_up", "1 while connected", "link", links("connected"))
    yield _labelled("link_connections", "Connections made", "link", links("connections"), CounterMetricFamily)
    yield _labelled("output_clients", "Clients connected", "output", outputs("clients"))
    yield _labelled("output_refused", "Clients turned away", "output", outputs("refused"), CounterMetricFamily)
    yield _labelled("output_dropped", "What an output had to drop", "output", outputs("dropped"), CounterMetricFamily)


def _labelled(
    name: str,
    meaning: str,
    label: str,
    values: Mapping[Any, float | None],
    kind: type[GaugeMetricFamily | CounterMetricFamily] = GaugeMetricFamily,
) -> Metric:
    family = kind(PREFIX + name, meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([str(key)], value)
    return family


def _find(tree: Any, place: str) -> Any:
    for key in place.split("."):
        tree = tree.get(key) if tree else None
    return tree
