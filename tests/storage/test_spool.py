import tempfile
import weakref

import numpy as np
import pytest

from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.storage.spool import reverse


def test_items_come_back_last_first_and_are_not_held():
    made = []

    def items():
        for number in range(100):
            made.append(weakref.ref(item := np.full(10, number)))
            yield item

    backwards = reverse(items())
    assert next(backwards)[0] == 99 and sum(each() is not None for each in made) <= 1
    assert [item[0] for item in backwards] == list(range(98, -1, -1))


def test_a_full_disk_is_named(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "wb"))  # noqa: SIM115, PTH123
    with pytest.raises(GpsdLiteError, match=r"No space left.*TMPDIR"):
        next(reverse([1]))
