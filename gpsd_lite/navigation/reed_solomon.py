"""The Reed-Solomon (255, 32) erasure code of Galileo HAS: any k pages give a message of k pages (HAS SIS ICD, 6)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from gpsd_lite.gnss.errors import MalformedError

_Bytes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]

PAGE_IDS = 255
MAX_PAGES = 32
_FIELD_POLYNOMIAL = 0x11D


def _powers_of_two() -> _Bytes:
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] << 1 ^ (_FIELD_POLYNOMIAL if powers[-1] & 0x80 else 0))
    return np.array(powers, np.uint8)


_POWERS = _powers_of_two()
_LOGS = np.argsort(_POWERS)  # of 1 to 255
_PRODUCTS: _Bytes = np.pad(_POWERS[np.add.outer(_LOGS, _LOGS) % 255], ((1, 0), (1, 0)))
_INVERSES: _Bytes = np.pad(_POWERS[-_LOGS % 255], (1, 0))


def _generator_matrix() -> _Bytes:
    """The identity, and under its column j the remainder of x^(254 − j) by g(x) = ∏ (x − 2^i), i = 1 to 223."""
    polynomial = np.ones(1, np.uint8)
    zero = np.zeros(1, np.uint8)
    for root in _POWERS[1 : PAGE_IDS - MAX_PAGES + 1]:
        polynomial = np.concatenate([polynomial, zero]) ^ np.concatenate([zero, _PRODUCTS[root, polynomial]])
    remainders = [polynomial[1:]]  # of x^223
    while len(remainders) < MAX_PAGES:
        last = remainders[-1]
        remainders.append(np.concatenate([last[1:], zero]) ^ _PRODUCTS[last[0], polynomial[1:]])
    return np.vstack([np.eye(MAX_PAGES, dtype=np.uint8), np.column_stack(remainders[::-1])])


GENERATOR = _generator_matrix()


def encode_page(message: bytes, pages: int, page_id: int) -> bytes:
    rows = np.frombuffer(message, np.uint8).reshape(pages, -1)
    page: _Bytes = np.bitwise_xor.reduce(_PRODUCTS[GENERATOR[page_id - 1, :pages, np.newaxis], rows])
    return page.tobytes()


def decode_pages(pages: Mapping[int, bytes]) -> bytes:
    """The message, from as many pages as it has, by their ids. Gauss-Jordan elimination."""
    count = len(pages)
    received = np.frombuffer(b"".join(pages.values()), np.uint8).reshape(count, -1)
    rows = np.hstack([GENERATOR[[page_id - 1 for page_id in pages], :count], received])
    for column in range(count):
        if not len(candidates := np.flatnonzero(rows[column:, column])):
            raise MalformedError("HAS pages that determine no message")
        pivot = column + candidates[0]
        scaled = _PRODUCTS[_INVERSES[rows[pivot, column]], rows[pivot]]
        rows[pivot] = rows[column]
        rows ^= _PRODUCTS[rows[:, column, np.newaxis], scaled]
        rows[column] = scaled
    return rows[:, count:].tobytes()
