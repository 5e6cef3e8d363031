import pytest

from gpsd_lite.service.clock import TimeSample
from gpsd_lite.service.outputs.chrony import MAGIC, SAMPLE, pack
from tests.chronyd import log_ahead, selected_offset_s
from tests.daemon import Daemon


@pytest.mark.parametrize(("pending", "leap"), [(0, 0), (1, 1), (-1, 2)])
def test_a_sample_holds_true_time_minus_the_hosts(pending, leap):
    assert SAMPLE.unpack(pack(TimeSample(5000.0, 1000.25, pending))) == (1000, 250_000, 3999.75, 0, leap, 0, MAGIC)


def test_a_real_chronyd_that_starts_late_and_restarts_follows_us(tmp_path):
    refclock = tmp_path / "gnss"
    with Daemon(tmp_path, "--source", log_ahead(tmp_path, 1000), "--chrony", refclock) as daemon:
        daemon.logged("is chronyd running")
        for _ in range(2):
            assert 950 < selected_offset_s(tmp_path, f"SOCK {refclock}") < 1001
