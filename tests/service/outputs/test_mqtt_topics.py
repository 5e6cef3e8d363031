import json
from collections import Counter

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import Reason, no_fix
from gpsd_lite.service.outputs.mqtt_topics import DerivedTopics, OwnTracksTrack
from tests.daemon import epochs

FIXES = NavigationEngine().feed(b"".join(epochs()))[1:]


def published(config, fixes):
    derived, found = DerivedTopics(config), []
    for fix in fixes:
        derived.offer(fix)
        found += [(each.topic.rpartition("/")[2], json.loads(each.payload)) for each in derived.take({})]
    return found


def test_each_topic_has_its_own_pace():
    def counts(**keys):
        return Counter(leaf for leaf, _ in published(Config(**keys), FIXES))

    assert counts() == {"sky": 59, "location": 59}
    assert counts(mqtt_sky_interval=30, mqtt_location_interval=10) == {"sky": 2, "location": 6}
    assert counts(mqtt_sky_interval=None, home_assistant=False) == {}
    track = OwnTracksTrack("me", Config(mqtt_location_interval=10))
    assert sum(bool(track.location(fix)) for fix in FIXES) == 6


def test_a_lost_fix_is_told_to_home_assistant_at_once_and_not_every_second():
    lost = [no_fix(Reason.NO_RECEIVER, "gone")] * 5
    states = [
        state
        for _, state in published(Config(mqtt_sky_interval=None, mqtt_location_interval=0), [FIXES[0], *lost, FIXES[6]])
    ]
    assert [state["mode"] for state in states] == ["3d", "none", "3d"]
