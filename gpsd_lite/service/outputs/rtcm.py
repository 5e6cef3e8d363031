"""`--caster` and `--rtcm`: our measurements as RTCM 3, for anyone's rover."""

from __future__ import annotations

import time
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.formats.rtcm.encoder import RtcmEncoder
from gpsd_lite.formats.rtcm.source_table import StreamFacts
from gpsd_lite.formats.rtcm.station import NULL_ANTENNA
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import instant_of
from gpsd_lite.gnss.messages import Station
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.streams import StreamOutput, make_destination
from gpsd_lite.service.outputs.streams.throughput import Throughput


class RtcmOutput(StreamOutput):
    name = "rtcm"

    def __init__(self, hub: Hub) -> None:
        config = hub.config
        destinations = [make_destination(self.name, where, config) for where in config.rtcm]
        if config.caster:
            from gpsd_lite.service.outputs.streams.caster import CasterServer

            destinations.append(CasterServer(config, self._facts))
        super().__init__(hub, destinations)
        assert hub.station
        self._survey = hub.station.survey
        self._encoder = RtcmEncoder(
            level=config.rtcm_msm,
            interval_s=config.rtcm_interval,
            station_id=config.rtcm_station_id,
            antenna_height_m=config.antenna_height,
            store=hub.saved.store if config.rtcm_ephemerides else None,
        )
        self._throughput = Throughput()
        self._joins = 0
        self._epoch = Epoch.empty()  # the latest that was sent

    def offer(self, result: Result) -> None:
        """Nothing is sent until the position is known, and a late epoch is of no use to a rover."""
        epoch, instant = result.epoch, instant_of(result.fix)
        if epoch is None or instant is None or self._survey.ecef_m is None or self.hub.clock.late:
            return
        if (joins := sum(destination.joins for destination in self.destinations)) != self._joins:
            self._joins = joins
            self._encoder.introduce()
        if frames := self._encoder.encode(epoch, instant[0], instant[1].leap_s, self._station()):
            self._epoch = epoch
            self._throughput.add(sum(map(len, frames)), time.monotonic())
            self.send(frames)

    def status(self) -> dict[str, Any]:
        return super().status() | {"bytes_per_s": round(self._throughput.bytes_per_s or 0)}

    def _station(self) -> Station:
        """Rovers look up a receiver's GLONASS biases by its maker's name."""
        identity = self.hub.receiver.identity
        station = Station(self._survey.ecef_m, antenna=NULL_ANTENNA)
        if identity is None:
            return station
        return station._replace(receiver="U-BLOX " + identity.model.removeprefix("u-blox "), firmware=identity.firmware)

    def _facts(self) -> StreamFacts:
        bands = max(map(len, self._epoch.signal_set.by_satellite.values()), default=0)
        return StreamFacts(self._survey.ecef_m, self._encoder.periods_s, bands, 8 * (self._throughput.bytes_per_s or 0))
