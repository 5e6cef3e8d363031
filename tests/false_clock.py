"""An event loop on a clock that skips every wait."""

import asyncio
import selectors
import time

import pytest

from gpsd_lite.service.net.links import first_to_end


class SkippingSelector(selectors.DefaultSelector):
    now_s = 1000.0
    turns = 0

    def select(self, timeout=None):
        self.turns += 1
        self.now_s += timeout + 1e-6
        return super().select(0)


def run_for(seconds, job):
    """Runs a job for so many seconds of that clock, and says how many turns the event loop took."""

    async def limited():
        await first_to_end(job, asyncio.sleep(seconds))

    async def in_line(work, *arguments):
        return work(*arguments)

    selector = SkippingSelector()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: selector.now_s)
        patch.setattr(asyncio, "to_thread", in_line)
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selector)) as runner:
            runner.run(limited())
    return selector.turns
