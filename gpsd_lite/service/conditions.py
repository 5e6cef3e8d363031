"""What it means when the receiver reports jamming, spoofing or a fault of its antenna."""

from __future__ import annotations

from collections.abc import Mapping

from gpsd_lite.gnss.fix import FixWarning, WarningReason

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


def reported_warnings(condition: Mapping[str, str | int]) -> list[FixWarning]:
    return [
        FixWarning(reason, f"The receiver reports that {trouble}.")
        for reason in (WarningReason.JAMMING, WarningReason.SPOOFING)
        if (trouble := TROUBLES[reason].get(str(condition.get(reason))))
    ]
