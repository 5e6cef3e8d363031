"""Galileo HAS as a provider: the receiver's E6 pages in, state-space corrections out."""

from __future__ import annotations

from gpsd_lite.corrections.ssr import SsrProvider
from gpsd_lite.gnss.messages import CorrectionFrame
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.has import MessageReader, PageCollector, ServiceStoppedError
from gpsd_lite.navigation.store import Store


class HasProvider(SsrProvider):
    def __init__(self, store: Store) -> None:
        super().__init__("has", store)
        self._pages, self._messages = PageCollector(), MessageReader()

    def hear(self, frame: CorrectionFrame, now: GpsTime) -> None:
        """Raises MalformedError."""
        try:
            message = self._pages.add(frame.payload, now)
        except ServiceStoppedError:
            self.forget()
            return
        if message and (update := self._messages.read(message, now)):
            self.add(update)
