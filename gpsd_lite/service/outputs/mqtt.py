"""Publishes to the broker. A fix goes to `fix` while it is fresh, and to `backlog` if it had to wait."""

from __future__ import annotations

import asyncio
import contextlib
import json
import time
from typing import Any, NamedTuple

import aiomqtt

from gpsd_lite.engine.result import Result
from gpsd_lite.formats import home_assistant, owntracks, topics
from gpsd_lite.gnss.fix import Fix, instant_of
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.broker import broker_of
from gpsd_lite.service.net.links import LinkState, cancel, first_to_end, keep_trying, known
from gpsd_lite.service.outputs.cadence import Cadence
from gpsd_lite.service.outputs.output import Mailbox, Output

BACKLOG_FIXES = 10_000  # about 8 MB: 2.8 hours at 1 Hz
STALE_S = 2.0
STATUS_EVERY_S = 10.0
SLOW_TOPICS_EVERY_S = 1.0  # the sky and home automation gain nothing from 10 Hz
_BATCH = 100  # of each queue, sent before waiting for acknowledgements
_QUEUED_EXTRAS = 1000


class _Message(NamedTuple):
    topic: str
    payload: bytes | str
    qos: int = 0
    retain: bool = False


class _Fresh(NamedTuple):
    text: str
    made_s: float
    keep: bool  # it is of an epoch, rather than a note that there are none


class MqttOutput(Output):
    name = "mqtt"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        config = self.config
        self._broker = broker_of(config)
        self._link = LinkState("broker", self._broker.url)
        self._bell = asyncio.Event()
        self._fresh: Mailbox[_Fresh] = Mailbox(BACKLOG_FIXES, self._bell)
        self._backlog: Mailbox[str] = Mailbox(BACKLOG_FIXES, self._bell)
        self._extras: Mailbox[_Message] = Mailbox(_QUEUED_EXTRAS, self._bell)  # of no use once the broker is lost
        self._cadence = Cadence(config.mqtt_interval, config.mqtt_distance)
        self._slow_cadence = Cadence(SLOW_TOPICS_EVERY_S)
        self._for_slow_topics: Fix | None = None
        self._survey = hub.station and hub.station.survey
        if hub.station and config.publish_base:
            hub.station.subscribers.append(self._offer_base_frames)
        self._status_shown: tuple[object, float] = (None, 0.0)  # its gist, and when
        self._published = 0
        self._finishing = False
        self._finished = asyncio.Event()

    def offer(self, result: Result) -> None:
        fix = result.fix
        self._bell.set()
        if not self._cadence.due(fix):
            return
        keep = instant_of(fix) is not None
        if not self._link.problem:
            self._fresh.put(_Fresh(fix.to_json(), time.monotonic(), keep))
            if self._slow_cadence.due(fix):
                self._for_slow_topics = fix
        elif keep:
            self._backlog.put(fix.to_json())

    def _offer_base_frames(self, frames: bytes) -> None:
        if not self._link.problem:
            self._extras.put(_Message(self._topic("base"), frames))

    async def run(self) -> None:
        await keep_trying(self._session, self._lost)

    async def finish(self) -> None:
        self._finishing = True
        self._bell.set()
        if not self._link.problem:
            await self._finished.wait()

    def status(self) -> dict[str, Any]:
        return self._link.status() | known(
            published=self._published,
            backlog=len(self._backlog),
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
            await first_to_end(self._listen(client), self._send(client))
            await client.publish(availability, "offline", qos=1, retain=True)
        self._finished.set()
        await asyncio.Event().wait()  # until cancelled

    def _lost(self, problem: str) -> None:
        self._link.down(problem)
        self._shelve(self._fresh.take())
        self._extras.take()
        self._for_slow_topics = None
        if self._finishing:
            self._finished.set()

    def _announce(self) -> None:
        """All that a newcomer needs, whether that is the broker or Home Assistant."""
        self._status_shown = (None, 0.0)
        if self._link.connections > 1 or self._published:
            self._cadence.restart()
        self._slow_cadence.restart()
        if self.config.home_assistant:
            for topic, entity in home_assistant.discovery(self.config.name).items():
                self._extras.put(_Message(topic, _json(entity), qos=1, retain=True))
        self._bell.set()

    async def _listen(self, client: aiomqtt.Client) -> None:
        """This is also what notices at once that the connection is lost."""
        if self.config.home_assistant:
            await client.subscribe(home_assistant.BIRTH_TOPIC)
        async for message in client.messages:
            if message.payload == b"online":
                self._extras.put(_Message(self._topic("availability"), "online", qos=1, retain=True))
                self._announce()

    async def _send(self, client: aiomqtt.Client) -> None:
        while (waiting := self._fresh or self._backlog or self._extras) or not self._finishing:
            if not waiting:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(STATUS_EVERY_S):
                        await self._bell.wait()
            self._bell.clear()
            await self._send_batch(client)

    async def _send_batch(self, client: aiomqtt.Client) -> None:
        """What the broker does not acknowledge goes to the backlog, in order."""
        fresh_after_s, taken = time.monotonic() - STALE_S, self._fresh.take(_BATCH)
        self._shelve([each for each in taken if each.made_s < fresh_after_s])
        fresh, old = [each for each in taken if each.made_s >= fresh_after_s], self._backlog.take(_BATCH)
        messages = [_Message(self._topic("fix"), each.text, qos=1) for each in fresh]
        messages += [_Message(self._topic("backlog"), text, qos=1) for text in old]
        messages += self._extras.take(_BATCH) + self._slow_messages() + self._status_message()
        acknowledged: set[int] = set()

        async def publish(index: int) -> None:
            await client.publish(*messages[index])
            acknowledged.add(index)

        tasks = [asyncio.create_task(publish(index)) for index in range(len(messages))]
        try:
            await asyncio.gather(*tasks)
        finally:
            self._published += len(acknowledged)
            if unsent := [text for index, text in enumerate(old, len(fresh)) if index not in acknowledged]:
                self._backlog.put_back(unsent)
            self._shelve([each for index, each in enumerate(fresh) if index not in acknowledged])
            await cancel(*tasks)

    def _shelve(self, fixes: list[_Fresh]) -> None:
        for each in fixes:
            if each.keep:
                self._backlog.put(each.text)

    def _slow_messages(self) -> list[_Message]:
        fix, self._for_slow_topics, config = self._for_slow_topics, None, self.config
        if fix is None:
            return []
        messages = []
        if fix.time:
            sky = {"time": fix.time, "satellites": [view.to_dict() for view in fix.sky]}
            messages.append(_Message(self._topic("sky"), _json(sky)))
        if config.home_assistant:
            messages.append(_Message(self._topic(home_assistant.STATE_LEAF), _json(home_assistant.state(fix))))
        if config.owntracks and (location := owntracks.location(fix)):
            messages.append(_Message(owntracks.topic(config.owntracks, config.name), _json(location), 1, retain=True))
        return messages

    def _status_message(self) -> list[_Message]:
        hub, (shown, shown_s) = self.hub, self._status_shown
        links = (hub.receiver.link.problem, hub.receiver.problem, hub.receiver.identity, hub.base and hub.base.problem)
        gist = (hub.fix.mode, hub.fix.reason, links, self._survey and self._survey.ecef_m, self._finishing)
        if gist == shown and time.monotonic() - shown_s < STATUS_EVERY_S:
            return []
        self._status_shown = gist, time.monotonic()
        return [_Message(self._topic("status"), _json(hub.status()), qos=1, retain=True)]

    def _topic(self, leaf: str) -> str:
        return topics.topic(self.config.name, leaf)


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
