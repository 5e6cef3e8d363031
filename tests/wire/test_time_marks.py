import pytest
from pyubx2 import UBXReader

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import TimeMark
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.wire.time_marks import TimeMarkReader
from tests.time_marks import tim_tm2

START = GpsTime(2400, 1000.0)


def marks(*frames):
    reader = TimeMarkReader(lambda _: Utc(18, confirmed=True))
    return [mark for frame in frames for mark in reader.read(frame.payload)]


def test_pyubx2_reads_the_same_time():
    frame = tim_tm2(fall=START.plus(0.123456789))
    theirs, [ours] = UBXReader.parse(frame.encode()), marks(frame)
    assert (theirs.newFallingEdge, theirs.newRisingEdge, theirs.timeBase, ours.edge) == (1, 0, 1, "falling")
    assert ours.time == pytest.approx((theirs.wnF, theirs.towMsF / 1e3 + theirs.towSubMsF / 1e9), abs=1e-10)


def test_time_bases():
    assert marks(tim_tm2(START, base=2)) == [TimeMark(START.plus(18), "rising")]
    assert marks(tim_tm2(START, base=0)) == [TimeMark(START, "rising", on_receiver_clock=True)]


def test_a_pulse_is_one_mark_at_its_leading_edge_in_one_message_or_two():
    at = [START.plus(seconds) for seconds in (0, 0.01, 0.2, 0.21)]
    found = marks(tim_tm2(rise=at[1], fall=at[0]), tim_tm2(fall=at[2]), tim_tm2(rise=at[3]))
    assert found == [TimeMark(at[0], "falling"), TimeMark(at[2], "falling")]


def test_a_level_that_changes_is_a_mark_at_each_edge():
    assert [mark.edge for mark in marks(tim_tm2(rise=START), tim_tm2(fall=START.plus(1)))] == ["rising", "falling"]


def test_a_repeated_or_invalid_time_is_no_mark():
    assert len(marks(tim_tm2(START), tim_tm2(START), tim_tm2(START.plus(1), valid=False))) == 1
    with pytest.raises(MalformedError):
        marks(tim_tm2(START)._replace(payload=b"short"))
