"""Publishes to the broker. A fix goes to `fix` while it is fresh, and to `backlog` if it had to wait."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import time
from typing import Any, NamedTuple

import aiomqtt

from gpsd_lite.engine.result import Result
from gpsd_lite.formats import home_assistant, topics
from gpsd_lite.gnss.fix import instant_of, known
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.broker import broker_of
from gpsd_lite.service.net.links import LinkState, cancel, first_to_end, keep_trying
from gpsd_lite.service.outputs.backlog import MEMORY_ENTRIES, Backlog, Pending
from gpsd_lite.service.outputs.cadence import Cadence
from gpsd_lite.service.outputs.mqtt_topics import DerivedTopics, OwnTracksTrack, Publication, compact_json
from gpsd_lite.service.outputs.output import Mailbox, Output
from gpsd_lite.storage.backlog import BacklogEntry, BacklogFile, backlog_path

STALE_S = 2.0
_BATCH = 100  # of each queue, sent before waiting for acknowledgements
_QUEUED_EXTRAS = 1000


class _Fresh(NamedTuple):
    entry: BacklogEntry
    made_s: float
    epoch: GpsTime | None  # a note that there are no epochs is not worth keeping
    late: bool  # it waited before the daemon read it


class MqttOutput(Output):
    name = "mqtt"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        config = self.config
        self._broker = broker_of(config)
        self._link = LinkState("broker", self._broker.url)
        self._bell = asyncio.Event()
        self._fresh: Mailbox[_Fresh] = Mailbox(MEMORY_ENTRIES, self._bell)
        self._extras: Mailbox[Publication] = Mailbox(_QUEUED_EXTRAS, self._bell)  # of no use once the broker is lost
        path = config.state_dir and backlog_path(config.state_dir, config.name)
        self._backlog = Backlog(BacklogFile(path, round(config.backlog_limit * 1e6)) if path else None)
        self._cadence = Cadence(config.mqtt_interval, config.mqtt_distance)
        self._derived = DerivedTopics(config)
        self._track = OwnTracksTrack(config.owntracks, config) if config.owntracks else None
        self._survey = hub.station and hub.station.survey
        if hub.station and config.publish_base:
            hub.station.subscribers.append(self._offer_base_frames)
        self._status_shown: tuple[object, float] = (None, 0.0)  # its gist, and when
        self._published = 0
        self._opened_s = time.monotonic()
        self._finishing = False
        self._finished = asyncio.Event()

    async def open(self) -> None:
        await self._backlog.open()
        self._opened_s = time.monotonic()

    def offer(self, result: Result) -> None:
        fix, late, now_s = result.fix, self.hub.clock.late, time.monotonic()
        self._bell.set()
        if self._cadence.due(fix):
            entry = BacklogEntry(fix.to_json(), self._track.location(fix) if self._track else "")
            self._fresh.put(_Fresh(entry, now_s, instant[0] if (instant := instant_of(fix)) else None, late))
            if not (late or self._link.problem):
                self._derived.offer(fix)
        if self._link.problem or (not self._link.connected and now_s - self._opened_s > STALE_S):
            self._shelve_all()

    def _offer_base_frames(self, frames: bytes) -> None:
        if not self._link.problem:
            self._extras.put(Publication(self._topic("base"), frames))

    async def run(self) -> None:
        await first_to_end(keep_trying(self._session, self._lost), self._backlog.keep_written())

    async def finish(self) -> None:
        self._finishing = True
        self._bell.set()
        if not self._link.problem:
            await self._finished.wait()

    async def close(self) -> None:
        self._shelve_all()
        await self._backlog.close()

    def status(self) -> dict[str, Any]:
        return self._link.status() | known(
            published=self._published,
            backlog=len(self._backlog),
            backlog_problem=self._backlog.problem,
            dropped=self._fresh.dropped + self._backlog.dropped + self._extras.dropped,
            base=self._survey and self._survey.status(),
        )

    async def _session(self) -> None:
        availability = self._topic("availability")
        will = aiomqtt.Will(availability, "offline", qos=1, retain=True)
        # One identifier for all connections, so that a new one ends the old before it says "online".
        async with self._broker.connect(f"gpsd-lite-{topics.level(self.config.name)}", will) as client:
            await client.publish(availability, "online", qos=1, retain=True)
            self._link.up()
            self._announce()
            await first_to_end(self._listen(client), self._send(client), self._drain(client))
            await client.publish(availability, "offline", qos=1, retain=True)
        self._finished.set()
        await asyncio.Event().wait()  # until cancelled

    def _lost(self, problem: str) -> None:
        self._link.down(problem)
        self._shelve_all()
        self._extras.take()
        self._derived.discard()
        if self._finishing:
            self._finished.set()

    def _announce(self) -> None:
        """All that a newcomer needs, whether that is the broker or Home Assistant."""
        self._status_shown = (None, 0.0)
        if self._link.connections > 1 or self._published:
            self._cadence.restart()
        self._derived.restart()
        if self.config.home_assistant:
            for topic, entity in home_assistant.discovery(self.config.name).items():
                self._extras.put(Publication(topic, compact_json(entity), qos=1, retain=True))
        self._bell.set()

    async def _listen(self, client: aiomqtt.Client) -> None:
        """This is also what notices at once that the connection is lost."""
        if self.config.home_assistant:
            await client.subscribe(home_assistant.BIRTH_TOPIC)
        async for message in client.messages:
            if message.payload == b"online":
                self._extras.put(Publication(self._topic("availability"), "online", qos=1, retain=True))
                self._announce()

    async def _send(self, client: aiomqtt.Client) -> None:
        """All but the backlog, which goes out beside this so that no fresh fix waits for it."""
        while self._fresh or self._extras or not self._finishing:
            if not (self._fresh or self._extras):
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(self.config.mqtt_status_interval):
                        await self._bell.wait()
            self._bell.clear()
            await self._send_batch(client)
        self._backlog.finish()
        await asyncio.Event().wait()  # the end of `_drain` ends the session

    async def _send_batch(self, client: aiomqtt.Client) -> None:
        """What is stale, or is not acknowledged, goes to the backlog, in order."""
        taken, fresh_after_s = self._fresh.take(_BATCH), time.monotonic() - STALE_S
        delivered: set[_Fresh] = set()

        async def deliver(fresh: _Fresh) -> None:
            await self._publish(client, Publication(self._topic("fix"), fresh.entry.fix, qos=1))
            delivered.add(fresh)

        others = self._extras.take(_BATCH) + self._derived.take(self.hub.receiver.condition()) + self._status_message()
        tasks = [asyncio.create_task(deliver(each)) for each in taken if each.made_s >= fresh_after_s and not each.late]
        tasks += [asyncio.create_task(self._publish(client, each)) for each in others]
        try:
            await asyncio.gather(*tasks)
        finally:
            for each in taken:
                self._shelve(each, delivered=each in delivered)
            await cancel(*tasks)

    def _shelve(self, fresh: _Fresh, *, delivered: bool = False) -> None:
        """OwnTracks' location always goes through the backlog, so that an old one never follows a new one."""
        entry = fresh.entry._replace(fix="") if delivered else fresh.entry
        if fresh.epoch and any(entry):
            self._backlog.put(Pending(entry, fresh.made_s, fresh.epoch))

    def _shelve_all(self) -> None:
        for each in self._fresh.take():
            self._shelve(each)

    async def _drain(self, client: aiomqtt.Client) -> None:
        await self._backlog.drain(functools.partial(self._send_entry, client))

    async def _send_entry(self, client: aiomqtt.Client, entry: BacklogEntry) -> None:
        owed = [Publication(self._topic("backlog"), entry.fix, qos=1)] if entry.fix else []
        if entry.owntracks and self._track:
            owed.append(Publication(self._track.topic, entry.owntracks, qos=1, retain=True))
        await asyncio.gather(*(self._publish(client, each) for each in owed))

    async def _publish(self, client: aiomqtt.Client, publication: Publication) -> None:
        await client.publish(*publication)
        self._published += 1

    def _status_message(self) -> list[Publication]:
        hub, every_s, (shown, shown_s) = self.hub, self.config.mqtt_status_interval, self._status_shown
        links = (hub.receiver.link.problem, hub.receiver.problem, hub.receiver.identity, hub.base and hub.base.problem)
        state = (hub.fix.mode, hub.fix.reason, [warning.reason for warning in hub.fix.warnings])
        gist = (state, links, self._survey and self._survey.ecef_m, self._finishing)
        if every_s is None or (gist == shown and time.monotonic() - shown_s < every_s):
            return []
        self._status_shown = gist, time.monotonic()
        return [Publication(self._topic("status"), compact_json(hub.status()), qos=1, retain=True)]

    def _topic(self, leaf: str) -> str:
        return topics.topic(self.config.name, leaf)
