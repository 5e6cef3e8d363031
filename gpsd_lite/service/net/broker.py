"""A connection to an MQTT broker, whose every failure is a LinkError that names the cause."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
import socket
from collections.abc import AsyncIterator

import aiomqtt

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.files import client_certificate, with_password
from gpsd_lite.config.table import Config
from gpsd_lite.service.net.links import LinkError, explain, mark_seen, tls_context

TIMEOUT_S = 4.0  # for any acknowledgement; a broker that takes longer counts as frozen
KEEPALIVE_S = 10
IN_FLIGHT = 500  # more than an output ever sends before it waits
_QUEUED_INCOMING = 1000
_BAD_LOGIN = (4, 5, 134, 135)  # of MQTT 3.1.1, and as paho renumbers them
_KEEPALIVE_TIMEOUT = 141  # paho's reason when a ping goes unanswered


class _Client(aiomqtt.Client):
    def hang_up(self) -> None:
        """aiomqtt leaves the socket of a failed connection open, and a thawing broker would then serve that one."""
        if self._connected.cancelled():  # we are stopping; aiomqtt would ask it for its exception
            self._connected = asyncio.Future()
        for outcome in (self._connected, self._disconnected):
            outcome.add_done_callback(mark_seen)
        if isinstance(connection := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)  # paho then reads the end, and tidies up


class Broker:
    def __init__(self, url: Url, config: Config) -> None:
        self.url = url
        self._tls = tls_context(config.ca_file, client_certificate(config)) if url.tls else None

    @contextlib.asynccontextmanager
    async def connect(self, identifier: str = "", will: aiomqtt.Will | None = None) -> AsyncIterator[aiomqtt.Client]:
        """A new client each time, because an old one would send its stale messages. Only a normal exit says goodbye."""
        url = self.url
        client = _Client(
            *url.address,
            username=url.user,
            password=url.password,
            identifier=identifier or f"gpsd-lite-{secrets.token_hex(6)}",
            will=will,
            tls_context=self._tls,
            timeout=TIMEOUT_S,
            keepalive=KEEPALIVE_S,
            max_inflight_messages=IN_FLIGHT,
            max_queued_incoming_messages=_QUEUED_INCOMING,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = IN_FLIGHT
        connected = False
        try:
            await client.__aenter__()
            connected = True
            yield client
            await client.__aexit__(None, None, None)
        except aiomqtt.MqttError as error:
            raise LinkError(self._explain(error, connected)) from None
        finally:
            client.hang_up()
            await asyncio.sleep(0)

    async def subscribe(self, client: aiomqtt.Client, topic: str) -> None:
        if any(getattr(code, "is_failure", False) for code in await client.subscribe(topic)):
            raise LinkError(f"{self.url.address} does not let us read {topic}: check the broker's access list")

    def _explain(self, error: aiomqtt.MqttError, connected: bool) -> str:
        address = self.url.address
        if connected:
            silent = "timed out" in str(error) or _reason_code(error.__cause__) == _KEEPALIVE_TIMEOUT
            return f"{address} has stopped answering" if silent else f"{address} closed the connection"
        if isinstance(error, aiomqtt.MqttCodeError):
            if _reason_code(error) not in _BAD_LOGIN:
                return f"{address} refused the connection ({error.rc})"
            cure = "check the user name and password" if self.url.user else "it wants a user name and password"
            return f"{address} refused the login (not authorized): {cure}"
        if isinstance(cause := error.__context__, OSError) and "Operation timed out" not in str(error):
            hung_up = self.url.tls and isinstance(cause, ConnectionResetError)
            return explain(cause, address) + (": is that its TLS port?" if hung_up else "")
        other = "want a client certificate" if self.url.tls else "expect TLS (mqtts://)"
        return f"{address} does not answer as an MQTT broker: it may be frozen, or {other}"


def _reason_code(error: BaseException | None) -> object:
    return getattr(error.rc, "value", error.rc) if isinstance(error, aiomqtt.MqttCodeError) else None


def broker_of(config: Config) -> Broker:
    """The one that we publish to."""
    assert config.mqtt
    return Broker(with_password(config.mqtt, config.mqtt_password_file, "mqtt-password"), config)
