import datetime as dt
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gpsd_lite.gnss.ephemeris import LeapSeconds
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime, Utc, past_leap_seconds

TIMES = st.builds(GpsTime, st.integers(1, 9000), st.floats(0, WEEK_S, exclude_max=True))
TZ_LEAPS = Path("/usr/share/zoneinfo/leapseconds")
NEW_YEAR_2017 = GpsTime(1930, 0.0)


@pytest.mark.parametrize(
    ("week", "day"), [(0, "1980-01-06"), (1024, "1999-08-22"), (2048, "2019-04-07"), (3072, "2038-11-21")]
)
def test_the_weeks_at_which_ten_bits_run_out(week, day):
    assert GpsTime(week, 0.0).calendar() == dt.datetime.fromisoformat(day)
    assert GpsTime.from_date(dt.date.fromisoformat(day)) == (week, 0)


@given(TIMES, st.floats(-1e7, 1e7))
@example(GpsTime(2048, 0.0), -1e-12)
@example(GpsTime(2047, WEEK_S - 1.0), 1.0)
def test_a_sum_stays_within_its_week_and_keeps_nanoseconds(time, seconds):
    later = time.plus(seconds)
    assert 0 <= later.tow_s < WEEK_S
    assert later - time == pytest.approx(seconds, abs=5e-9)


@given(TIMES, st.integers(-20_000, WEEK_S + 20_000), st.sampled_from([DAY_S, WEEK_S]))
def test_the_nearest_instant_with_those_seconds(time, seconds, period_s):
    found = time.nearest(seconds, period_s)
    assert found.tow_s % period_s == seconds % period_s
    assert abs(found - time) <= period_s / 2 + 1e-9


@given(st.integers(600, 9000), st.integers(-127, 127), st.sampled_from([8, 10, 12]))
@example(2047, 1, 10)
@example(3072, -1, 10)
def test_a_truncated_week_is_completed(week, ahead, bits):
    assert GpsTime(week, 0.0).full_week((week + ahead) % 2**bits, bits) == week + ahead


@pytest.mark.skipif(not TZ_LEAPS.exists(), reason="tzdata is not installed")
def test_past_leap_seconds_are_those_of_the_time_zone_database():
    lines = TZ_LEAPS.read_text().splitlines()
    days = [dt.datetime.strptime(" ".join(line.split()[1:4]), "%Y %b %d") for line in lines if line[:5] == "Leap\t"]
    days = [day.replace(tzinfo=dt.UTC) for day in days if 1980 < day.year < 2017]
    assert len(days) == 18
    for count, day in enumerate(days, 1):
        before, after = (GpsTime.from_utc(day + dt.timedelta(seconds=each)) for each in (DAY_S - 1, DAY_S))
        assert (after - before, past_leap_seconds(before), past_leap_seconds(after)) == (2, count - 1, count)


@given(st.datetimes(dt.datetime(1980, 1, 7), dt.datetime(2150, 1, 1), timezones=st.just(dt.UTC)))
def test_utc_comes_back_as_text_and_as_unix_time(moment):
    moment = moment.replace(microsecond=moment.microsecond // 1000 * 1000)
    time = GpsTime.from_utc(moment)
    utc = Utc(past_leap_seconds(time), confirmed=True)
    assert utc.text(time) == moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    assert utc.unix_s(time) == pytest.approx(moment.timestamp(), abs=1e-6)


def test_rounding_to_the_millisecond_carries_into_the_next_day():
    assert Utc(0, confirmed=True).text(GpsTime(2047, WEEK_S - 1e-4)) == "2019-04-07T00:00:00.000Z"


@pytest.mark.parametrize(
    ("after_s", "gps_s", "text", "pending", "unix_s"),
    [
        (18, 16 - DAY_S, "30T23:59:59.000Z", 0, -DAY_S - 1),
        (18, 17 - DAY_S, "31T00:00:00.000Z", 1, -DAY_S),
        (18, 16.5, "31T23:59:59.500Z", 1, -0.5),
        (18, 16.9999, "31T23:59:60.000Z", 1, -1.0001),
        (18, 17.5, "31T23:59:60.500Z", 1, -0.5),
        (18, 17.9999, "01T00:00:00.000Z", 0, -0.0001),
        (18, 18.5, "01T00:00:00.500Z", 0, 0.5),
        (16, 15.5, "31T23:59:58.500Z", -1, -1.5),
        (16, 16.0, "01T00:00:00.000Z", 0, 0),
    ],
)
def test_a_second_that_is_inserted_or_left_out(after_s, gps_s, text, pending, unix_s):
    time = NEW_YEAR_2017.plus(gps_s)
    utc = LeapSeconds(17, after_s, NEW_YEAR_2017, NEW_YEAR_2017).at(time)
    assert (utc.text(time)[8:], utc.pending) == (text, pending)
    assert utc.unix_s(time) - dt.datetime(2017, 1, 1, tzinfo=dt.UTC).timestamp() == pytest.approx(unix_s, abs=1e-6)
