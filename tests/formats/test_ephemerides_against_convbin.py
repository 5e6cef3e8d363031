"""Our decoders against RTKLIB's, field by field, on real logs. RINEX is only the meeting place."""

import math
from collections import Counter

import pytest

from gpsd_lite.cli.main import main
from tests.rinex_reader import convbin, ephemerides
from tests.support import real_log

#: Places among a record's numbers that are not compared.
SKIPPED = {
    "G": {20, 27},  # the codes on L2, which we do not keep; when the set was heard
    "J": {27, 28},  # convbin 2.4.3 inverts the fit flag
    "E": set(),
    "C": set(),
    "R": {2},  # the frame it was heard in
}
GALILEO_SOURCES = 20
GLONASS_HEALTH = 6


def by_identity(path):
    records = {}
    for satellite, time, numbers in ephemerides(path):
        message = int(numbers[GALILEO_SOURCES]) >> 8 if satellite[0] == "E" else 0
        records[satellite, time, message] = numbers
    return {key: numbers for key, numbers in records.items() if key[0][0] in SKIPPED}


def compare(log, folder, date=None, skipped=SKIPPED):
    """The sets that convbin decodes, each of which we must have decoded alike."""
    assert main(["rinex", str(log), "--nav", str(folder / "ours.nav"), *(["--date", date] if date else [])]) == 0
    ours, theirs = by_identity(folder / "ours.nav"), by_identity(convbin(log, folder, date)[1])
    assert ours.keys() >= theirs.keys()
    differences = [
        (key, place, our, their)
        for key in theirs
        for place, (our, their) in enumerate(zip(ours[key], theirs[key], strict=True))
        if place not in skipped[key[0][0]] and not math.isclose(our, their, rel_tol=1e-11)  # it prints 12 digits
    ]
    assert not differences
    return Counter(satellite[0] for satellite, _, _ in theirs)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("umea-base.ubx", {"G": 25, "C": 22, "R": 16, "J": 2}),
        ("hiroshima-short.ubx", {"G": 9, "R": 9, "C": 8, "J": 4}),
        ("colorado-x20p.ubx", {"C": 8, "G": 4}),
        ("japan-2008.ubx", {"G": 18}),
    ],
)
def test_ubx(name, counts, tmp_path):
    assert compare(real_log(name), tmp_path) == counts


def test_rtcm(tmp_path):
    # This station sets GLONASS's second health flag at random, and convbin does not read it.
    skipped = SKIPPED | {"R": {GLONASS_HEALTH}}
    counts = compare(real_log("stromlo-rover.rtcm3"), tmp_path, "2018-07-14", skipped)
    assert counts == {"G": 31, "E": 26, "C": 21, "R": 20, "J": 2}
