"""The bands each system transmits on, and the signals on them."""

from __future__ import annotations

from typing import NamedTuple

from gpsd_lite.gnss.satellites import System


class Band(NamedTuple):
    system: System
    name: str
    digit: str  # in RINEX codes
    centre_hz: float
    attributes: str  # the RINEX letters of its signals; where several are tracked, the earliest is used
    channel_hz: float = 0.0  # GLONASS gives each satellite its own carrier

    def frequency_hz(self, channel: int = 0) -> float:
        return self.centre_hz + channel * self.channel_hz


#: Within a system, in the order of preference for a solution on one band.
BANDS = (
    Band(System.GPS, "L1", "1", 1575.42e6, "CWPLXS"),
    Band(System.GPS, "L2", "2", 1227.60e6, "WLXSPC"),
    Band(System.GPS, "L5", "5", 1176.45e6, "QXI"),
    Band(System.QZSS, "L1", "1", 1575.42e6, "CELXSZ"),
    Band(System.QZSS, "L2", "2", 1227.60e6, "LXS"),
    Band(System.QZSS, "L5", "5", 1176.45e6, "QXI"),
    Band(System.GALILEO, "E1", "1", 1575.42e6, "CXB"),
    Band(System.GALILEO, "E5b", "7", 1207.14e6, "QXI"),
    Band(System.GALILEO, "E5a", "5", 1176.45e6, "QXI"),
    Band(System.GALILEO, "E6", "6", 1278.75e6, "CXBA"),
    Band(System.GALILEO, "E5", "8", 1191.795e6, "QXI"),
    Band(System.BEIDOU, "B1I", "2", 1561.098e6, "IXQ"),
    Band(System.BEIDOU, "B3I", "6", 1268.52e6, "IXQ"),
    Band(System.BEIDOU, "B2I", "7", 1207.14e6, "IXQD"),
    Band(System.BEIDOU, "B1C", "1", 1575.42e6, "PXD"),
    Band(System.BEIDOU, "B2a", "5", 1176.45e6, "PXD"),
    Band(System.GLONASS, "G1", "1", 1602e6, "CP", 0.5625e6),
    Band(System.GLONASS, "G2", "2", 1246e6, "CP", 0.4375e6),
    Band(System.SBAS, "L1", "1", 1575.42e6, "C"),
    Band(System.NAVIC, "L5", "5", 1176.45e6, "A"),
)


class Signal(NamedTuple):
    band: Band
    code: str  # as in RINEX: 1C, 2L, 7Q
    rank: int  # its place among its system's signals: lower is preferred, and all are below SIGNALS_PER_SYSTEM


def _signals() -> dict[tuple[System, str], Signal]:
    table: dict[tuple[System, str], Signal] = {}
    for system in System:
        codes = [(band, band.digit + letter) for band in BANDS if band.system is system for letter in band.attributes]
        table |= {(system, code): Signal(band, code, rank) for rank, (band, code) in enumerate(codes)}
    return table


SIGNALS = _signals()
SIGNALS_PER_SYSTEM = 1 + max(signal.rank for signal in SIGNALS.values())
