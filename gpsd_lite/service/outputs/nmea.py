"""`--nmea`: our own fix as plain NMEA, with no handshake."""

from __future__ import annotations

from gpsd_lite.engine.result import Result
from gpsd_lite.formats import nmea
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.streams import StreamOutput, make_destination


class NmeaOutput(StreamOutput):
    name = "nmea"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub, [make_destination(self.name, where, hub.config) for where in hub.config.nmea])
        self._chosen = set(self.config.nmea_sentences or nmea.SENTENCES)

    def offer(self, result: Result) -> None:
        """Equipment steers by a sentence as it comes, so a late fix is left out. ZDA exists to set clocks by."""
        if not self.hub.clock.late:
            chosen = self._chosen - {"ZDA"} if self.hub.clock.withheld else self._chosen
            text = nmea.sentences(result.fix, chosen, strict=self.config.nmea_strict)
            self.send(text.encode().splitlines(keepends=True))
