"""Fixes as lines of JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gpsd_lite.gnss.fix import Fix


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    return (fix.to_json() + "\n" for fix in fixes)
