import gpxpy

from gpsd_lite.formats import gpx
from gpsd_lite.gnss.fix import Mode, Quality, Reason, no_fix
from gpsd_lite.gnss.time import Utc
from tests.views import NOON, made_up_fix

LOST = no_fix(Reason.TOO_FEW_SATELLITES, "A tunnel.")


def segments(*fixes):
    return [segment.points for segment in gpxpy.parse("".join(gpx.document(fixes))).tracks[0].segments]


def test_a_point_as_gpxpy_reads_it():
    [[point]] = segments(made_up_fix(quality=Quality.RTK_FIXED))
    assert (point.latitude, point.longitude, point.elevation, point.geoid_height) == (-33.5, -70.25, 492.5, 27.5)
    assert (point.type_of_gpx_fix, point.satellites, point.horizontal_dilution) == ("dgps", 9, 0.9)
    assert point.time.isoformat() == "2024-03-09T12:00:00+00:00"


def test_an_outage_splits_the_track():
    fix = made_up_fix()
    assert list(map(len, segments(LOST, fix, fix, LOST, made_up_fix(mode=Mode.TIME), fix))) == [2, 1]
    assert segments(LOST) == []


def test_the_antimeridian_and_a_leap_second_stay_within_the_schema():
    leap = (NOON.plus(43_200), Utc(18, confirmed=True, pending=1, inserting=True))
    [[point]] = segments(made_up_fix(0, 179.9999999999, _instant=leap))
    assert (point.longitude, point.time.isoformat()) == (-180, "2024-03-09T23:59:59+00:00")
