"""Which fixes to publish: by time, by distance moved, and always when the fix is won or lost."""

from __future__ import annotations

import math
import time

from gpsd_lite.gnss.fix import Fix, instant_of

_JITTER_S = 0.02  # an epoch that is due to the second may be stamped a few milliseconds short


class Cadence:
    def __init__(self, interval_s: float | None, distance_m: float | None = None) -> None:
        """With both, either is enough. With neither, every fix is due."""
        self._interval_s = interval_s
        self._distance_m = distance_m
        self._last: Fix | None = None
        self._last_s = 0.0

    def restart(self) -> None:
        """The next fix is due, whatever it is."""
        self._last = None

    def due(self, fix: Fix) -> bool:
        """If it is, it counts as published."""
        if due := self._last is None or self._is_news(fix, self._last):
            self._last, self._last_s = fix, time.monotonic()
        return due

    def _is_news(self, fix: Fix, last: Fix) -> bool:
        if self._interval_s is None and self._distance_m is None:
            return True
        if (fix.mode, fix.reason) != (last.mode, last.reason):
            return True
        moved_m = math.dist(fix.ecef_m, last.ecef_m) if fix.ecef_m and last.ecef_m else -math.inf
        if self._distance_m is not None and moved_m >= self._distance_m:
            return True
        now, then = instant_of(fix), instant_of(last)
        elapsed_s = abs(now[0] - then[0]) if now and then else time.monotonic() - self._last_s
        return self._interval_s is not None and elapsed_s >= self._interval_s - _JITTER_S
