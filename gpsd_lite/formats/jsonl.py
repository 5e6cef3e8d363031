"""A fix as JSON text: the same for `replay`, MQTT and /api/fix."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator

from gpsd_lite.gnss.fix import Fix

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def fix_json(fix: Fix) -> str:
    """One line, without its line end."""
    return _encode(fix.to_dict())


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    return (fix_json(fix) + "\n" for fix in fixes)
