"""The daemon as a base station. Outputs read its position, and may subscribe to its raw stream."""

from __future__ import annotations

from collections.abc import Callable

from gpsd_lite.config.table import Config
from gpsd_lite.service.base_station.stream import BaseStream
from gpsd_lite.service.base_station.survey import Survey


class BaseStation:
    def __init__(self, config: Config) -> None:
        self.survey = Survey(config)
        self.subscribers: list[Callable[[bytes], None]] = []  # to the raw stream; none may block
        self._stream = BaseStream()

    def hear(self, data: bytes) -> None:
        """The receiver's bytes."""
        if self.subscribers and (frames := self._stream.feed(data, self.survey.ecef_m)):
            for subscriber in self.subscribers:
                subscriber(frames)
