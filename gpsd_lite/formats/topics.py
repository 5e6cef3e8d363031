"""MQTT topics. A name is always exactly one level of a topic, whatever it holds."""

import re


def level(name: str) -> str:
    return re.sub(r"""[/#+"'\\]""", "_", name)


def topic(name: str, leaf: str) -> str:
    return f"gpsd-lite/{level(name)}/{leaf}"
