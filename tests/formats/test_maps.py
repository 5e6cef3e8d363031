"""KML and GeoJSON, as parsers that we did not write read them."""

import dataclasses

import fastkml
import geojson as their_geojson
import pytest

from gpsd_lite.formats import geojson, kml
from gpsd_lite.gnss.fix import Mode, Quality, Reason, no_fix
from tests.views import NOON, made_up_fix

QUALITIES = [Quality.SINGLE] * 2 + [Quality.RTK_FIXED] * 2 + [None, Quality.RTK_FLOAT]
FIXES = [
    made_up_fix(lon_deg=-70.0 - at, time=NOON.plus(at), quality=quality) if quality else no_fix(Reason.NO_RECEIVER, "")
    for at, quality in enumerate(QUALITIES)
]


def kml_document(fixes):
    [document] = fastkml.KML.from_string("".join(kml.document(fixes)).encode(), strict=True).features
    return document


def test_kml_has_a_coloured_line_for_each_quality_and_none_across_an_outage():
    document = kml_document(FIXES)
    single, fixed, _ = marks = document.features
    assert [(mark.name, mark.geometry.geom_type) for mark in marks] == [
        ("single", "LineString"),
        ("rtk_fixed", "LineString"),
        ("rtk_float", "Point"),
    ]
    assert single.geometry.coords == ((-70, -33.5, 492.5), (-71, -33.5, 492.5))
    assert [lon_deg for lon_deg, _, _ in fixed.geometry.coords] == [-71, -72, -73]
    assert str(fixed.times.end.dt) == "2024-03-09 12:00:03+00:00"
    colours = {f"#{style.id}": style.styles[-1].color for style in document.styles}
    assert [colours[mark.style_url.url] for mark in marks] == ["ff005ed5", "ff739e00", "ff42e4f0"]


def test_kml_obeys_its_schema():
    assert fastkml.validate(element=fastkml.config.etree.fromstring("".join(kml.document(FIXES)).encode()))


def test_a_long_kml_track_is_written_as_it_goes_and_stays_joined():
    marks = kml_document(made_up_fix(lat_deg=at / 1e4) for at in range(700)).features
    assert [len(mark.geometry.coords) for mark in marks] == [600, 101]


@pytest.mark.parametrize("count", [0, 1, len(FIXES)])
def test_geojson_is_valid(count):
    assert their_geojson.loads("".join(geojson.document(FIXES[:count]))).is_valid


def test_geojson_has_a_tagged_point_for_each_position():
    timing = dataclasses.replace(FIXES[0], mode=Mode.TIME)
    features = their_geojson.loads("".join(geojson.document([*FIXES, timing]))).features
    assert [each.properties["quality"] for each in features] == list(filter(None, QUALITIES))
    assert features[2].geometry.coordinates == [-72, -33.5, 520]
    expected = {"time": "2024-03-09T12:00:02.000Z", "satellites_used": 9, "marker-color": "#009e73"}
    assert features[2].properties.items() >= expected.items()
