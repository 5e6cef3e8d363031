"""The files that `--corrections` names, each told by its content: precise products, or a recording of RTCM 3 SSR."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator

from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.inputs.rinex import RinexKind
from gpsd_lite.storage import archives, kinds
from gpsd_lite.storage.recording import Recording


class _Corrections(kinds.Content):
    def check(self, start: bytes, name: str) -> None:
        from gpsd_lite.inputs.products import reader_for

        if not reader_for(start):
            super().check(start, name)


_CORRECTIONS = _Corrections(
    "corrections (*.sp3, *.clk, *.bia, *.atx or *.rtcm3)",
    r".*\.(sp3|eph|clk(_\d+s)?|bia|bsx|atx|rtcm3)",
    RinexKind.OTHER,
)


def correction_files(paths: Iterable[str | os.PathLike[str]]) -> list[Recording]:
    """One that is missing or empty raises GpsdLiteError."""
    return [Recording(path, _CORRECTIONS) for path in paths]


def read_corrections(files: list[Recording]) -> CorrectionInputs:
    """Products are read whole. Recordings of SSR are drawn later, one after the other."""
    if not files:
        return CorrectionInputs()
    from gpsd_lite.corrections.products import Products
    from gpsd_lite.inputs.products import read_product, reader_for

    products: Products | None = None
    recordings: list[Iterator[bytes]] = []
    for name, unread in itertools.chain.from_iterable(file.logs() for file in files):
        start, chunks = archives.peek(unread)
        if reader := reader_for(start):
            products = products or Products()
            read_product(reader, chunks, name, products)
        else:
            recordings.append(chunks)
    return CorrectionInputs(itertools.chain.from_iterable(recordings) if recordings else None, products)
