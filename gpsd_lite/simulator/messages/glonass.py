"""GLONASS: fifteen strings of 2 s, which keep to UTC."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from gpsd_lite.gnss.time import DAY_S, MOSCOW_LEAD_S
from gpsd_lite.navigation import glonass
from gpsd_lite.simulator.messages.transmitter import FRAME_S, Issue, Transmitter, gps_time, quantise, split

_FOUR_YEARS = 1461
_DAYS_INTO_1980 = 5  # GPS began on the sixth day of a leap year, and GLONASS counts days from the start of one
_FRAMES_PER_SUPERFRAME = 5


class Glonass(Transmitter):
    """Strings 5 to 15, the almanac's, go out empty."""

    slots = 15
    renew_s = 1800

    def lag_s(self, gps_s: float) -> int:
        return self._leap.at(gps_time(gps_s)).leap_s

    def _cut(self, start_s: int) -> Issue:
        middle_s = start_s + self.renew_s // 2
        leap_s = self.lag_s(middle_s)
        position_m, velocity_mps = self.orbit.state_vector(middle_s + leap_s)
        bias_s, drift = self.orbit.clock(middle_s + leap_s)
        days, tb = divmod(middle_s + MOSCOW_LEAD_S, DAY_S)
        values = {
            **dict(zip(("x", "y", "z", "vx", "vy", "vz"), (*position_m, *velocity_mps), strict=True)),
            **_frame_time(start_s),
            "tb": tb,
            "tau": -bias_s,
            "gamma": drift,
            "delta_tau": (self.number % 7 - 3) * 2e-9,
            "accuracy": 2,
            "day": (days + _DAYS_INTO_1980) % _FOUR_YEARS + 1,
            "number": self.number,
        }
        fields, parts = quantise(glonass.STRINGS, values)
        ephemeris = glonass.ephemeris(self.satellite, self.channel, fields, gps_time(start_s + leap_s), leap_s)
        return Issue(ephemeris, fields, parts)

    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        issue = self.issue(frame_s)
        content = issue.parts.get(slot + 1, 0)
        if slot == 0:
            content = glonass.STRINGS[1].encode(issue.fields | _frame_time(frame_s))
        superframe, frame = divmod((frame_s + MOSCOW_LEAD_S) % DAY_S // FRAME_S, _FRAMES_PER_SUPERFRAME)
        return (*_string(slot + 1, content), superframe << 16 | frame + 1)


def _frame_time(frame_s: int) -> dict[str, int]:
    minutes, second = divmod((frame_s + MOSCOW_LEAD_S) % DAY_S, 60)
    return {"frame_hour": minutes // 60, "frame_minute": minutes % 60, "frame_s": second}


@lru_cache(maxsize=128)
def _string(number: int, content: int) -> tuple[int, ...]:
    return tuple(split(glonass.with_check_bits(content | glonass.HEADER.encode({"string": number})) << 11, 3, 32))
