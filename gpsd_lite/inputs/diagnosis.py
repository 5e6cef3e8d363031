"""Why a stream has given no epoch, or its epochs no orbits."""

from __future__ import annotations

import re
from collections import Counter

from gpsd_lite.gnss.fix import Reason
from gpsd_lite.wire import ubx

_NMEA = re.compile(rb"\$G[A-Z]{4},")
_UBX = re.compile(rb"\xb5\x62[\x01\x02\x05\x0a\x0d]")
_OLD_SUBFRAME = b"\xb5\x62\x02\x11\x2a\x00"  # how RXM-SFRB starts
_SAMPLE_BYTES = 8192
_SUBFRAME_PATIENCE_S = 12.0  # every system sends one at least every 6 s
_RAW_MODELS = "only timing and high-precision models such as the M8T, M8P, F9P and X20P can send it"
_RTCM_EPHEMERIDES = "RTCM 1019, 1020, 1042, 1044 and 1045 or 1046"
_KINDS_NAMED = 8


class Diagnosis:
    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._sample = b""
        self._rtcm_kinds: set[int] = set()
        self._rtcm_measurements = False
        self._ubx_kind: int | None = None  # of the measurements

    def hear(self, data: bytes) -> None:
        """Keep the latest bytes, to tell what the receiver sends instead."""
        self._sample = (self._sample + data[-_SAMPLE_BYTES:])[-_SAMPLE_BYTES:]

    def hear_rtcm(self, kind: int, *, measurements: bool) -> None:
        self._rtcm_kinds.add(kind)
        self._rtcm_measurements |= measurements

    def hear_ubx(self, kind: int) -> None:
        """The message that the measurements come in."""
        self._ubx_kind = kind

    def no_epochs(self) -> tuple[Reason, str]:
        if not self._sample:
            return Reason.RECEIVER_SILENT, "Not one byte has arrived: check the receiver's power and wiring."
        if self._counters["undated_measurements"] and not self._counters["epochs"]:
            detail = "RTCM 3 measurements arrive, but they hold no week: give a day near their start with --date."
        elif self._rtcm_measurements:
            detail = "RTCM 3 measurements arrive, but no whole epoch of GPS, GLONASS, Galileo, BeiDou or QZSS so far."
        elif _OLD_SUBFRAME in self._sample:
            detail = "The receiver is a u-blox 6 or older and sends no RXM-RAW: turn it on."
        elif _UBX.search(self._sample):
            detail = f"The receiver speaks UBX but sends no RXM-RAWX: turn it on; {_RAW_MODELS}."
        elif _NMEA.search(self._sample):
            detail = f"The receiver sends NMEA only: turn on UBX-RXM-RAWX; {_RAW_MODELS}."
        elif self._rtcm_kinds:
            kinds = ", ".join(map(str, sorted(self._rtcm_kinds)[:_KINDS_NAMED]))
            detail = f"The stream is RTCM 3 ({kinds}) without measurements: it needs MSM, or 1001-1004 and 1009-1012."
        else:
            detail = "The data is not UBX, RTCM 3 or NMEA: check the baud rate, or that this is a receiver's output."
        return Reason.NO_RAW_MEASUREMENTS, detail

    def no_orbits(self, known: int, tracked: int, listened_s: float, *, base_has_subframes: bool) -> tuple[Reason, str]:
        if listened_s > _SUBFRAME_PATIENCE_S and not (self._counters["subframes"] or base_has_subframes):
            return Reason.NO_SUBFRAMES, f"Measurements arrive but no navigation data: {self.how_to_get_orbits()}."
        rest = "the stream has not sent the rest yet" if self._is_rtcm else "the rest take 30 s of clear signal each"
        return Reason.WAITING_FOR_EPHEMERIS, f"The orbits of {known} of {tracked} satellites are known: {rest}."

    def how_to_get_orbits(self) -> str:
        if self._is_rtcm:
            return f"have the sender add its ephemerides ({_RTCM_EPHEMERIDES}), or give a navigation file with --nav"
        return f"turn on UBX-RXM-{'SFRB' if self._ubx_kind == ubx.RAW else 'SFRBX'}"

    @property
    def _is_rtcm(self) -> bool:
        return self._ubx_kind is None and bool(self._rtcm_kinds)
