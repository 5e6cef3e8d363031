"""What the navigation messages have in common."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Protocol

from gpsd_lite.gnss.constants import SEMICIRCLE_RAD
from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Broadcast, KeplerEphemeris, LeapSeconds
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.navigation.limits import check_orbit
from gpsd_lite.wire.ubx import Subframe

SC = SEMICIRCLE_RAD

#: Nominal user range accuracy by index, for GPS, QZSS and BeiDou.
URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**power for power in range(4, 13)), NO_ACCURACY_M)

_KEPLER_FIELDS = frozenset(field.name for field in dataclasses.fields(KeplerEphemeris))


class Decoder(Protocol):
    """Assembles one satellite's message from its subframes."""

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        """What this subframe completes or announces. `now` is the latest epoch's time. Raises MalformedError."""


def kepler_ephemeris(fields: Mapping[str, Any], **overrides: Any) -> KeplerEphemeris:
    """From a decoded table whose names are the ephemeris's own; its other fields are ignored."""
    ephemeris = KeplerEphemeris(**{name: fields[name] for name in fields.keys() & _KEPLER_FIELDS} | overrides)
    check_orbit(ephemeris)
    return ephemeris


def leap_seconds(fields: Mapping[str, Any], sent: GpsTime) -> LeapSeconds:
    """From the UTC terms of GPS or Galileo. The change comes at the end of day `leap_day`, where Sunday is 1."""
    before_s, after_s = fields["leap_s"], fields["future_leap_s"]
    if abs(after_s - before_s) > 1 or before_s < 0:
        raise MalformedError("impossible leap seconds")
    if before_s == after_s:  # the week is then that of some past leap second, and its 8 bits alias
        return LeapSeconds(before_s, after_s, None, sent)
    midnight = GpsTime(sent.full_week(fields["leap_week"], 8), 0.0).plus(fields["leap_day"] * DAY_S)
    return LeapSeconds(before_s, after_s, midnight, sent)
