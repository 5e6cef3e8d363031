"""Why a stream has given no epoch, or its epochs no orbits."""

from __future__ import annotations

import re
from collections import Counter

from gpsd_lite.gnss.fix import Reason

_NMEA = re.compile(rb"\$G[A-Z]{4},")
_UBX = re.compile(rb"\xb5\x62[\x01\x02\x05\x0a\x0d]")
_SAMPLE_BYTES = 8192
_SUBFRAME_PATIENCE_S = 12.0  # every system sends one at least every 6 s
_RAW_MODELS = "only timing and high-precision models such as the M8T, M8P, F9P and X20P can send it"


class Diagnosis:
    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._sample = b""

    def hear(self, data: bytes) -> None:
        """Keep the latest bytes, to tell what the receiver sends instead."""
        self._sample = (self._sample + data[-_SAMPLE_BYTES:])[-_SAMPLE_BYTES:]

    def no_epochs(self) -> tuple[Reason, str]:
        if not self._sample:
            return Reason.RECEIVER_SILENT, "Not one byte has arrived: check the receiver's power and wiring."
        if self._counters["undated_measurements"] and not self._counters["epochs"]:
            detail = "RTCM 3 measurements arrive, but they hold no week: give a day near their start with --date."
        elif _UBX.search(self._sample):
            detail = f"The receiver speaks UBX but sends no RXM-RAWX: turn it on; {_RAW_MODELS}."
        elif _NMEA.search(self._sample):
            detail = f"The receiver sends NMEA only: turn on UBX-RXM-RAWX; {_RAW_MODELS}."
        else:
            detail = "The data is not UBX, RTCM 3 or NMEA: check the baud rate, or that this is a receiver's output."
        return Reason.NO_RAW_MEASUREMENTS, detail

    def no_orbits(self, known: int, tracked: int, listened_s: float, *, base_has_subframes: bool) -> tuple[Reason, str]:
        if listened_s > _SUBFRAME_PATIENCE_S and not (self._counters["subframes"] or base_has_subframes):
            return Reason.NO_SUBFRAMES, "Measurements arrive but no navigation data: turn on UBX-RXM-SFRBX."
        return (
            Reason.WAITING_FOR_EPHEMERIS,
            f"The orbits of {known} of {tracked} satellites are known: the rest take 30 s of clear signal each.",
        )
