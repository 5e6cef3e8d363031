import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.service.sources.receiver import PATIENCE_S, Receiver
from tests.daemon import epochs

FIXES = NavigationEngine().feed(b"".join(epochs()))


@pytest.mark.parametrize(
    ("seconds", "rate_hz", "expected_s"),
    [
        pytest.param([1, 16], None, PATIENCE_S, id="an outage is not the receiver's interval"),
        pytest.param([1, 11, 21], None, 11, id="a slow receiver"),
        pytest.param([1, 2, 3], 0.1, 11, id="one that was just told to slow down"),
    ],
)
def test_when_an_epoch_is_overdue(seconds, rate_hz, expected_s):
    receiver = Receiver("test")
    for second in seconds:
        receiver.note_epoch(FIXES[second])
    assert receiver.patience_s(rate_hz) == expected_s
