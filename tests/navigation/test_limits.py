import importlib

import pytest

from gpsd_lite.navigation.limits import LIMITS
from gpsd_lite.wire.bits import Layout


def layouts(value):
    if isinstance(value, Layout):
        yield value
    elif isinstance(value, dict):
        for each in value.values():
            yield from layouts(each)


@pytest.mark.parametrize("message", ["lnav", "galileo", "beidou", "glonass"])
def test_whatever_a_message_can_carry_is_within_the_limits(message):
    """Or a saved store would be refused for what a satellite has really sent."""
    module, checked = importlib.import_module(f"gpsd_lite.navigation.{message}"), 0
    for layout in layouts(vars(module)):
        for name, field in layout.fields.items():
            if limit := LIMITS.get(name if name in LIMITS else name.rstrip("_0123")):
                bits = sum(int(piece.partition(":")[2]) for piece in field.place.split("+"))
                assert abs(field.scale) * 2 ** (bits - (field.coding != "unsigned")) <= limit, name
                checked += 1
    assert checked >= 3
