"""Mends the time stamps of a system whose time scale the sender has wrong by whole seconds.

An encoder that lacks the latest leap second stamps GLONASS a second late, and some stamp BeiDou in GPS time. The
measurements themselves are of the same instant as the other systems'.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container

from gpsd_lite.gnss.satellites import System
from gpsd_lite.wire.cells import ObservationMessage

_VOTES = 5  # in a row: lost messages can feign a late stamp once or twice
_STILL_ON_TIME_MS = 10_000  # for so long after a right stamp, a loss is likelier than a late one


class StampCorrector:
    """Compares each of the system's messages with the other systems' messages before and after it.

    Two neighbours should share an instant if the first says that more follow, or if time would otherwise run back.
    A message that is in doubt is held until the next has come, and left out until its lateness is established.
    """

    def __init__(self, counters: Counter[str], system: System, possible_s: Container[int]) -> None:
        self._counters = counters
        self._system = system
        self._possible_s = possible_s
        self._late_ms = 0
        self._on_time_ms = 0  # the latest stamp that a neighbour confirmed
        self._suspected_ms, self._votes = 0, 0
        self._before: ObservationMessage | None = None
        self._held: list[ObservationMessage] = []  # all with one stamp

    def sort(self, message: ObservationMessage) -> list[ObservationMessage]:
        """The messages that may go on, in their order."""
        if message.time_ms is None or message.system is not self._system:
            released = self._release(message)
            self._before = message
            return [*released, message]
        same_stamp = bool(self._held) and self._held[0].time_ms == message.time_ms
        released = [] if same_stamp else self._release(None)
        self._held.append(message)
        before = self._before
        if before is None or before.time_ms is None:
            settled = not message.more_follow
        else:
            in_step = message.time_ms - before.time_ms == self._late_ms
            settled = in_step and (before.more_follow or not message.more_follow)
        return released + self._release(None) if settled else released

    def _release(self, after: ObservationMessage | None) -> list[ObservationMessage]:
        held, self._held = self._held, []
        if not held:
            return []
        time_ms, before_ms, after_ms = held[0].time_ms or 0, _step_ms(self._before, held[0]), _step_ms(held[-1], after)
        self._before = None
        lateness_ms = [each for each in (before_ms, after_ms and -after_ms) if each is not None]
        if 0 in lateness_ms:
            self._on_time_ms, self._late_ms = time_ms, 0
        # Where messages were lost, it follows an earlier instant's, and time then goes on from it.
        follows_loss = (before_ms or 0) > 0 and not (after and after.time_ms and after.time_ms <= time_ms)
        if (follows_loss and 0 < time_ms - self._on_time_ms <= _STILL_ON_TIME_MS) or self._is_trusted(lateness_ms):
            return [each._replace(time_ms=time_ms - self._late_ms) for each in held]
        self._counters["messages_refused"] += len(held)
        return [each.emptied() for each in held]

    def _is_trusted(self, lateness_ms: list[int]) -> bool:
        """Takes what the neighbours say of a message's stamp."""
        if self._late_ms in lateness_ms:
            self._votes = 0
            return True
        late_ms = next((each for each in lateness_ms if each % 1000 == 0 and each // 1000 in self._possible_s), None)
        if late_ms is None:
            return True
        self._votes = self._votes + 1 if late_ms == self._suspected_ms else 1
        self._suspected_ms = late_ms
        if self._votes >= _VOTES:
            self._late_ms = late_ms
        return self._late_ms == late_ms


def _step_ms(first: ObservationMessage | None, second: ObservationMessage | None) -> int | None:
    """From one stamp to the next, if the two messages should share an instant."""
    if first is None or second is None or first.time_ms is None or second.time_ms is None:
        return None
    step_ms = second.time_ms - first.time_ms
    return step_ms if first.more_follow or step_ms < 0 else None
