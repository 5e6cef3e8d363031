import dataclasses
import re
import warnings

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.ephemeris import Ephemeris, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System, satellite_name
from gpsd_lite.gnss.time import ORIGIN
from gpsd_lite.inputs.rinex.navigation import NavigationReader
from gpsd_lite.inputs.rinex.records import Record
from gpsd_lite.inputs.rinex.timetable import Timetable
from gpsd_lite.storage.kinds import EPHEMERIDES
from gpsd_lite.storage.recording import Recording
from tests.rinex_files import converted, header, label, text
from tests.support import real_log
from tests.views import steps


def read(data):
    return list(NavigationReader("nav").read([data]))


def records(data):
    return [item for item in read(data) if isinstance(item, Record)]


def bodies(letter):
    """The lines of each record of a system."""
    body = converted()[1].decode().partition("END OF HEADER")[2]
    return [found.splitlines() for found in re.findall(rf"^{letter}\d\d .*\n(?: .*\n)+", body, re.MULTILINE)]


def file_of(version, lines, *more, kind="N"):
    return text(header(version, *more, kind=kind) + lines)


def test_what_was_written_is_what_is_read():
    engine = NavigationEngine()
    engine.feed(b"".join(step.data for step in steps()))
    items = read(converted()[1])
    found = [item.ephemeris() for item in items if isinstance(item, Record)]
    assert {each.message for each in found} >= {"LNAV", "INAV", "D1", "FDMA"}
    for ours in found:
        [heard] = [each for each in engine.store.ephemerides[ours.satellite] if each.message == ours.message]
        unwritten = ("sent", "delta_tau", "accuracy_m") if ours.message == "FDMA" else ("sent",)
        for field in dataclasses.fields(ours):
            if field.name not in unwritten:
                value = getattr(heard, field.name)
                assert getattr(ours, field.name) == (
                    value if field.name == "message" else pytest.approx(value, 1e-11, 0)
                )
    gps = next(item for item in items if isinstance(item, Klobuchar) and item.system is System.GPS)
    assert gps.alpha == pytest.approx(engine.store.ionospheres[System.GPS].alpha, rel=1e-4)


def test_a_record_is_valid_for_as_long_as_its_ephemeris():
    for record in records(converted()[1]):
        start_s, end_s = record.validity_s
        times = map(ORIGIN.plus, (start_s - 1, start_s, end_s, end_s + 1))
        assert list(map(record.ephemeris().covers, times)) == [False, True, True, False]


@pytest.mark.parametrize(("letter", "kind"), [("G", "N"), ("R", "G")])
def test_version_2(letter, kind):
    first, *rest = lines = bodies(letter)[0]
    old = [f"{int(first[1:3]):2d} {first[6:20]}{int(first[21:23]):5.1f}{first[23:]}", *(line[1:] for line in rest)]
    old = [line.replace("E", "D") for line in old]
    assert records(file_of(2.11, old, kind=kind)) == records(file_of(3.04, lines)) != []


def test_version_4_skips_the_messages_that_are_not_used(caplog):
    gps, glonass = bodies("G")[0], bodies("R")[0]
    terms = "".join(f"{value:19.12E}" for value in (1e-8, 2e-8, 0, 0, 9e4, 0, 0, 0))
    ionosphere = [
        "> ION G01 LNAV",
        "    2026 06 01 00 00 00" + terms[:57],
        "    " + terms[57:133],
        "    " + terms[133:],
    ]
    lines = ["> EPH G01 CNAV", *gps, gps[-1], "> STO G01 LNAV", gps[1], *ionosphere, "> EPH G01 LNAV", *gps]
    lines += ["> EPH R01 FDMA", *glonass, "    " + " " * 19 + f"{-2e-9:19.12E}"]
    klobuchar, kepler, vector = read(file_of(4.0, lines))
    assert (klobuchar.system, klobuchar.alpha[1], klobuchar.beta[0]) == (System.GPS, 2e-8, 9e4)
    assert ([kepler], vector.ephemeris().delta_tau, caplog.text) == (records(file_of(3.04, gps)), -2e-9, "")


def with_number(lines, row, column, value):
    start = 4 + 19 * column
    return [*lines[:row], f"{lines[row][:start]}{value:19.12E}{lines[row][start + 19 :]}", *lines[row + 1 :]]


def test_a_galileo_set_counts_once_unless_its_health_changes():
    inav = with_number(bodies("E")[0], 5, 1, 517)
    lines = inav + with_number(inav, 5, 1, 513) + with_number(inav, 5, 1, 258) + with_number(inav, 6, 1, 448)
    found = [record.ephemeris() for record in records(file_of(3.04, lines))]
    assert [(each.message, each.healthy) for each in found] == [("INAV", True), ("FNAV", True), ("INAV", False)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: lines[:5],
        lambda lines: [*lines[:-1], lines[-1][:30]],
        lambda lines: lines[:2] + lines[3:],
        lambda lines: with_number(lines, 2, 3, 0),
        lambda lines: with_number(lines, 2, 1, 1.5),
        lambda lines: with_number(lines, 2, 0, 9e-4),
        lambda lines: with_number(lines, 1, 3, float("nan")),
        lambda lines: [lines[0].replace(" 06 ", " 13 ", 1), *lines[1:]],
    ],
)
def test_a_damaged_record_costs_itself_alone(damage, caplog):
    first, second, third = bodies("G")[:3]
    assert records(file_of(3.04, first + damage(second) + third)) == records(file_of(3.04, first + third))
    assert [record.message for record in caplog.records] == [
        "nav, line 11: this record is cut or damaged, and is skipped"
    ]


def test_beidou_terms_are_paired_with_their_own_halves():
    halves = [("A", 1e-8), ("A", 2e-8), ("B", 1e5), ("B", 2e5)]
    [terms] = read(
        file_of(3.04, [], *(label(f"BDS{half} {value:12.4E}", "IONOSPHERIC CORR") for half, value in halves))
    )
    assert (terms.alpha[0], terms.beta[0]) == (1e-8, 1e5)


@pytest.fixture
def sets():
    """One Galileo satellite's, ten minutes apart, each sent eleven minutes after its toe."""
    record = next(each for each in records(converted()[1]) if each.message == "INAV")
    times_s = [record.toe_s + 600 * step for step in range(4)]
    return [record._replace(toe_s=toe_s, sent_s=toe_s + 660) for toe_s in times_s]


def handed_out(timetable, sets, since_s, now_s):
    start = ORIGIN.plus(sets[0].toe_s)
    news = timetable.news(None if since_s is None else start.plus(since_s), start.plus(now_s))
    return [each.toe - start for each in news if isinstance(each, Ephemeris)]


def test_a_set_is_not_known_before_it_is_sent_unless_the_file_has_no_earlier_one(sets):
    timetable = Timetable(reversed(sets), [], 0)
    assert handed_out(timetable, sets, None, 0) == [0]
    assert handed_out(timetable, sets, 0, 1259) == []
    assert handed_out(timetable, sets, 1259, 1260) == [600]
    assert handed_out(timetable, sets, None, 15_100) == [1200, 1800]  # the others have expired
    assert handed_out(timetable, sets, 15_100, 1260) == [0, 600]


def test_fnav_is_used_only_where_there_is_no_inav(sets):
    timetable = Timetable([sets[0], *(each._replace(message="FNAV") for each in sets[:2])], [], 18)
    news = timetable.news(None, ORIGIN.plus(sets[-1].toe_s))
    assert [getattr(each, "message", type(each)) for each in news] == [LeapSeconds, "INAV", "FNAV"]


@pytest.mark.parametrize("name", ["mlvl021v.18n", "hksc1180.19n"])
def test_georinex_reads_the_same_orbits(name):
    georinex = pytest.importorskip("georinex")
    path = real_log(name, "surveyed")
    with warnings.catch_warnings(action="ignore"):
        theirs = georinex.load(path)
    found = [record.ephemeris() for record in records(b"".join(Recording(path, EPHEMERIDES)))][:30]
    fields = {
        "af0": "SVclockBias",
        "sqrt_a": "sqrtA",
        "e": "Eccentricity",
        "m0": "M0",
        "omega0": "Omega0",
        "idot": "IDOT",
    }
    assert len(found) == 30
    for ours in found:
        toc = ours.toc.calendar()
        other = theirs.sel(sv=satellite_name(ours.satellite), time=toc)
        assert [getattr(ours, field) for field in fields] == [other[field].item() for field in fields.values()]
