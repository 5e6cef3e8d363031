"""A real broker on loopback: Mosquitto, or amqtt where that is absent."""

import getpass
import json
import os
import shutil
import subprocess
import sys
import threading

import paho.mqtt.client as paho

from tests.daemon import PATIENCE_S, accepts, free_port, wait_for
from tests.support import peer

_AMQTT = """
import asyncio, sys
from amqtt.broker import Broker
async def main():
    listeners = {"default": {"type": "tcp", "bind": "127.0.0.1:" + sys.argv[1]}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.Event().wait()
asyncio.run(main())
"""


def certificate(directory):
    """The paths of a self-signed certificate for loopback, and of its key."""
    cert, key = directory / "cert.pem", directory / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    words = [*request.split(), "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([peer("openssl"), *words], check=True, capture_output=True)
    return cert, key


class Broker:
    """With `settings`, which are Mosquitto's, only that will do."""

    def __init__(self, directory, settings=None, kind=None, process_group=None):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process, self._process_group = None, process_group
        installed = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if kind == "amqtt" or not (settings or kind or installed):
            self._command = [sys.executable, "-c", _AMQTT, str(self.port)]
        else:
            path = directory / f"mosquitto-{self.port}.conf"
            common = f"user {getpass.getuser()}\nmax_queued_messages 0\nlistener {self.port} 127.0.0.1\n"
            path.write_text(common + (settings or "allow_anonymous true") + "\n")
            self._command = [peer("mosquitto"), "-c", str(path)]

    def start(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL, process_group=self._process_group)
        wait_for(lambda: accepts(self.port), "the broker")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Subscriber:
    def __init__(self, port, topic="#"):
        self.messages = []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        subscribed = threading.Event()
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def texts(self, ending):
        return [message.payload.decode() for message in list(self.messages) if message.topic.endswith(ending)]

    def objects(self, ending):
        return [json.loads(text) for text in self.texts(ending)]

    def until(self, ending, holds=lambda _: True):
        return wait_for(lambda: next(filter(holds, self.objects(ending)), None), f"a message on {ending}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
