"""Types for a command's own flags, those that are no configuration keys."""

from __future__ import annotations

import argparse
import datetime as dt
from collections.abc import Callable
from typing import TypeVar

from gpsd_lite.gnss.time import GPS_START, GpsTime

T = TypeVar("T")


def typed(read: Callable[[str], T]) -> Callable[[str], T]:
    """A reader in the manner of `service.values` as an argparse type, so that its wish reaches the user."""

    def convert(text: str) -> T:
        try:
            return read(text)
        except ValueError as wanted:
            raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}") from None

    return convert


def moment(text: str) -> GpsTime:
    """ISO 8601, in UTC unless it names another zone; or `now`."""
    try:
        found = dt.datetime.now(dt.UTC) if text == "now" else dt.datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ValueError("a time such as 2026-06-01T12:00:00Z") from None
    if not GPS_START <= found.date() < dt.date(2170, 1, 1):
        raise ValueError(f"a time from {GPS_START} to 2169")
    return GpsTime.from_utc(found if found.tzinfo else found.replace(tzinfo=dt.UTC))
