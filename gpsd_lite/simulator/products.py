"""The receivers that are simulated, and what each says about itself (MON-VER, MON-HW, MON-RF, NAV-STATUS, SEC-SIG)."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import NamedTuple


class Model(NamedTuple):
    module: str
    software: str
    hardware: str
    firmware: str
    protocol: str
    generation: int
    bands: int
    has_rawx: bool
    factory_baud: int
    shortest_period_ms: int

    def mon_ver(self) -> bytes:
        extensions = (f"FWVER={self.firmware}", f"PROTVER={self.protocol}", f"MOD={self.module}", "GPS;GLO;GAL;BDS")
        head = struct.pack("30s10s", self.software.encode(), self.hardware.encode())
        if not self.protocol:  # the oldest name neither that nor the module
            return head
        return head + b"".join(struct.pack("30s", line.encode()) for line in extensions)


MODELS = {
    "F9P": Model("ZED-F9P", "EXT CORE 1.00 (simulated)", "00190000", "HPG 1.32", "27.31", 9, 2, True, 38400, 50),
    "X20P": Model("ZED-X20P", "EXT HPG 2.02 (simulated)", "000B0000", "HPG 2.02", "50.10", 20, 2, True, 38400, 40),
    "M8T": Model("NEO-M8T-0", "EXT CORE 3.01 (simulated)", "00080000", "TIM 1.10", "22.00", 8, 1, True, 9600, 100),
    "M8N": Model("NEO-M8N-0", "EXT CORE 3.01 (simulated)", "00080000", "SPG 3.01", "18.00", 8, 1, False, 9600, 100),
    "4T": Model("LEA-4T", "5.00 (simulated)", "00040001", "", "", 4, 1, False, 9600, 250),
}

_JAMMING = {"ok": (1, 8), "warning": (2, 120), "critical": (3, 250)}  # the state, and the level out of 255
_ANTENNA = {"ok": 2, "short": 3, "open": 4}
_NOISE, _AGC, _POWERED = 90, 5000, 1


@dataclass
class Condition:
    """What the receiver's monitors find. The jamming state reads "unknown" unless its monitor is on."""

    jamming: str = "ok"  # or warning, critical
    antenna: str = "ok"  # or short, open
    spoofed: bool = False

    def mon_hw(self, monitoring: bool) -> bytes:
        state, level = _JAMMING[self.jamming]
        antenna = _ANTENNA[self.antenna]
        return struct.pack("<16xHHBBB22xB14x", _NOISE, _AGC, antenna, _POWERED, state * monitoring << 2, level)

    def mon_rf(self, monitoring: bool, bands: int) -> bytes:
        state, level = _JAMMING[self.jamming]
        fields = (state * monitoring, _ANTENNA[self.antenna], _POWERED, _NOISE, _AGC, level)
        return bytes((0, bands, 0, 0)) + b"".join(struct.pack("<4B8xHHB7x", band, *fields) for band in range(bands))

    def sec_sig(self) -> bytes:
        """Version 3. Both detectors are always on."""
        state, _ = _JAMMING[self.jamming]
        return bytes((3, 1 | state << 1 | 1 << 3 | (1 + self.spoofed) << 4, 0, 0))

    def nav_status(self, tow_ms: int) -> bytes:
        three_d, fix_and_time_valid = 3, 0b1101
        return struct.pack("<I4B8x", tow_ms, three_d, fix_and_time_valid, 0, (1 + self.spoofed) << 3)
