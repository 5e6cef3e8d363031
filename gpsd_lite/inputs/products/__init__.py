"""Precise products from their files: SP3, RINEX clocks, Bias-SINEX and ANTEX."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable

from gpsd_lite.corrections.products import Products
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.inputs.products.antex import AntexReader
from gpsd_lite.inputs.products.bias_sinex import BiasReader
from gpsd_lite.inputs.products.clocks import ClockReader
from gpsd_lite.inputs.products.reader import ProductReader
from gpsd_lite.inputs.products.sp3 import Sp3Reader
from gpsd_lite.inputs.rinex.text import DamageLog, LineSplitter

READERS: tuple[type[ProductReader], ...] = (Sp3Reader, ClockReader, BiasReader, AntexReader)

log = logging.getLogger(__name__)


def reader_for(start: bytes) -> type[ProductReader] | None:
    """By a file's first bytes."""
    return next((reader for reader in READERS if re.match(reader.FIRST_LINE, start)), None)


def read_product(reader_type: type[ProductReader], chunks: Iterable[bytes], name: str, products: Products) -> None:
    """Adds what is sound in the file, and logs what is not. A line without its end is dropped: it may be cut."""
    reader, splitter, damage, number = reader_type(products), LineSplitter(), DamageLog(name), 0
    for chunk in chunks:
        for number, line in enumerate(splitter.feed(chunk), number + 1):  # noqa: B020
            try:
                reader.read(line)
            except MalformedError as why:
                log.warning("%s is not used: %s", name, why)
                return
            except (ValueError, IndexError):
                damage.report(number, "a damaged or impossible record is skipped")
    if reader.is_cut(b"".join(splitter.finish())):
        log.warning("%s is cut short; using what there is", name)
    if not reader.records:
        log.warning("%s holds no %s", name, reader.CONTENT)
