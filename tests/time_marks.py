"""UBX-TIM-TM2 messages, as a camera on the EXTINT pin causes them."""

import struct

from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.time_marks import TIM_TM2


def tim_tm2(rise=None, fall=None, *, base=1, valid=True):
    flags = 0x80 * bool(rise) | 0x40 * valid | 0x20 | base << 3 | 0x04 * bool(fall)
    weeks = [time.week if time else 0 for time in (rise, fall)]
    times = [part for time in (rise, fall) for part in divmod(round(time.tow_s * 1e9) if time else 0, 10**6)]
    return Frame(True, TIM_TM2, struct.pack("<BBHHHIIIII", 0, flags, 0, *weeks, *times, 20))
