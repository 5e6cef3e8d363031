import dataclasses
import datetime as dt
import re

from hypothesis import example, given
from hypothesis import strategies as st

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats import home_assistant, owntracks, topics
from gpsd_lite.gnss.fix import Accuracy, FixWarning, WarningReason
from tests.daemon import epochs

NO_FIX, FIX = NavigationEngine().feed(b"".join(epochs()[:2]))


@given(st.text(min_size=1))
@example('a/b#+"c')
def test_a_name_is_one_level_of_any_topic(name):
    assert re.fullmatch(r"gpsd-lite/[^/#+]+/fix", topics.topic(name, "fix"))
    assert re.fullmatch(r"owntracks/[^/#+]+/[^/#+]+", owntracks.topic(name, name))
    for topic in home_assistant.discovery(name):
        assert re.fullmatch(r"homeassistant/\w+/[\w-]+/\w+/config", topic, re.ASCII)


def test_every_sensor_reads_a_key_that_the_state_has():
    entities = home_assistant.discovery("mast").values()
    keys = {re.search(r"value_json\.(\w+)", each["value_template"])[1] for each in entities if "state_topic" in each}
    warned = dataclasses.replace(FIX, warnings=(FixWarning(WarningReason.JAMMING, "Jammed."),))
    state = home_assistant.state(warned, {"jamming": "critical", "spoofing": "ok", "antenna": "open"})
    assert (state["warnings"], state["jamming"], state["antenna"]) == ("jamming", "critical", "open")
    assert keys <= state.keys() | home_assistant.state(NO_FIX).keys()
    assert len({each["unique_id"] for each in entities}) == len(keys) + 1
    assert home_assistant.discovery("a b").keys().isdisjoint(home_assistant.discovery("a.b"))


def test_a_lost_fix_clears_the_coordinates():
    no_place = {"latitude": None, "longitude": None}
    assert (
        home_assistant.state(NO_FIX) == {"mode": "none", "reason": "waiting_for_ephemeris", "satellites": 0} | no_place
    )
    assert owntracks.location(NO_FIX) is None


def test_owntracks_units():
    message = owntracks.location(dataclasses.replace(FIX, velocity_enu_mps=(10, 0, 0), accuracy=Accuracy(0.02)))
    assert (message["_type"], message["vel"], message["cog"], message["acc"]) == ("location", 36, 90, 1)
    assert message["tst"] == round(dt.datetime.fromisoformat(FIX.time).timestamp())
