"""Logging of states rather than events, for the SD card's sake."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable

from gpsd_lite.gnss.fix import FixWarning, WarningReason

BURST_LINES = 20
THEN_EVERY_S = 900.0  # a state that flaps all day costs about a hundred lines

log = logging.getLogger("gpsd_lite.service")


class ChangeLog:
    """One subject's state. Note it as often as you like: only a change is logged, and only so often."""

    def __init__(self) -> None:
        self._logged: object = None
        self._allowance = float(BURST_LINES)
        self._counted_s = time.monotonic()

    def note(self, message: str, *, trouble: bool = False, state: object = None) -> None:
        """`state` stands in for a message whose wording changes while the state does not."""
        if (state := state or message) == self._logged:
            return
        now_s = time.monotonic()
        self._allowance = min(BURST_LINES, self._allowance + (now_s - self._counted_s) / THEN_EVERY_S)
        self._counted_s = now_s
        if self._allowance >= 1:
            self._allowance -= 1
            self._logged = state
            hush = " (this keeps changing, so it is logged less often now)" if self._allowance < 1 else ""
            log.log(logging.WARNING if trouble else logging.INFO, "%s%s", message, hush)


class WarningLog:
    """Says when each kind of warning begins and ends."""

    def __init__(self) -> None:
        self._logs: dict[WarningReason, ChangeLog] = {}

    def note(self, warnings: Iterable[FixWarning]) -> None:
        details = {warning.reason: warning.detail for warning in warnings}
        for reason in details.keys() - self._logs.keys():
            self._logs[reason] = ChangeLog()
        for reason, changes in self._logs.items():
            if reason in details:
                changes.note(f"warning ({reason}): {details[reason]}", trouble=True, state=reason)
            else:
                changes.note(f"the warning {reason} is over")
