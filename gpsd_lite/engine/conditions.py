"""What it means when the receiver reports jamming, spoofing or a fault of its antenna."""

from __future__ import annotations

from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.messages import Interference
from gpsd_lite.gnss.time import GpsTime

REPORT_VALID_S = 60.0
_MOVE_AWAY = "move the antenna away from the computer, USB 3 and transmitters"
#: For each state of each subject other than "ok": what is wrong, and the cure.
TROUBLES = {
    "jamming": {"warning": f"there is interference: {_MOVE_AWAY}", "critical": f"signals are jammed: {_MOVE_AWAY}"},
    "spoofing": {"indicated": "the signals may be spoofed: trust no fix, and look for a repeater nearby"},
    "antenna": {
        "open": "the antenna circuit is open: check its cable and connector",
        "short": "the antenna is short-circuited: check its cable and connector",
    },
}


class ReportedWarnings:
    """A report dates from the epoch that follows it, and stands until the next one or until it is too old."""

    def __init__(self) -> None:
        self._standing: dict[WarningReason, FixWarning] = {}
        self._since: dict[WarningReason, GpsTime] = {}

    def hear(self, report: Interference) -> None:
        for reason, state in ((WarningReason.JAMMING, report.jamming), (WarningReason.SPOOFING, report.spoofing)):
            if state:
                self._since.pop(reason, None)
                if trouble := TROUBLES[reason].get(state):
                    self._standing[reason] = FixWarning(reason, f"The receiver reports that {trouble}.")
                else:
                    self._standing.pop(reason, None)

    def at(self, time: GpsTime | None) -> tuple[FixWarning, ...]:
        """`time` is None for an epoch of a receiver that does not know it."""
        if not self._standing:
            return ()
        for reason in list(self._standing):
            if time and abs(time - self._since.setdefault(reason, time)) > REPORT_VALID_S:
                del self._standing[reason]
        return tuple(self._standing[reason] for reason in sorted(self._standing))
