"""Any subframes, through the table that hands each to its decoder."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.navigation import archive
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame
from tests.edits import by_epoch, decode, flipped, frames_of, is_from, with_good_parity, with_words
from tests.support import ROOT, real_log

WALK = frames_of(ROOT / "replay_logs" / "simulated-walk.ubx")
EPOCH = by_epoch(WALK)[0][-1]
WORD = st.integers(0, 2**32 - 1)


def survives(frames):
    """Each subframe is counted, and what comes of them can be saved and read again."""
    found, counters = decode([EPOCH, *frames], Broadcast)
    assert counters["subframes"] == len(frames)
    store = Store()
    for each in found:
        store.add(each)
    contents = archive.snapshot(store)
    assert archive.snapshot(archive.load(archive.dump(contents))) == contents
    return store


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 255), st.integers(0, 12), st.lists(WORD, max_size=11))))
def test_any_words_from_any_satellite(subframes):
    survives([with_words(Frame(True, ubx.SFRBX, bytes((*head, 0, 0, 0, 2, 0))), words) for *head, words in subframes])


@pytest.mark.parametrize("satellite", ["G", "J", "E", "C2", "C01", "R", "F/NAV"])
@settings(max_examples=25)
@given(rng=st.randoms(use_true_random=True))
def test_nonsense_with_good_parity_among_good_subframes(satellite, rng):
    if satellite == "F/NAV":
        frames = [each for each in frames_of(real_log("colorado-x20p.ubx")) if each.payload[:3] == b"\2\7\3"]
    else:
        first = next(each for each in WALK if is_from(each, satellite))
        frames = [each for each in WALK if each.payload[:2] == first.payload[:2]][:100]
    assert survives(frames).ephemerides
    for at in rng.sample(range(len(frames)), len(frames) // 2):
        word = rng.randrange(frames[at].payload[4])
        frames[at] = with_good_parity(flipped(frames[at], word, rng.getrandbits(32)))
    survives(frames)
