"""Logs taken apart, changed and put together again in memory, with every checksum and parity made good."""

import functools
import struct

import numpy as np

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.satellites import System, parse_satellite
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation import beidou, galileo, glonass, lnav
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.bits import join
from gpsd_lite.wire.checksums import crc24q
from gpsd_lite.wire.framing import Frame, Framer


@functools.cache
def frames_of(path, limit=None):
    """The raw measurements, subframes and RTCM messages of a log, or of its first bytes."""
    return tuple(Framer((ubx.RAWX, ubx.SFRBX, ubx.RAW, ubx.SFRB)).feed(path.read_bytes()[:limit]))


def encode(frames):
    return b"".join(frame.encode() for frame in frames)


def by_epoch(frames):
    """A list for each RAWX, which ends with it."""
    groups = [[]]
    for frame in frames:
        groups[-1].append(frame)
        if frame.kind == ubx.RAWX:
            groups.append([])
    return groups[:-1]


def decode(frames, kind=object, near=None):
    """The messages of that class which the frames give, and the stream's counters."""
    store, messages = Store(), []
    stream = Stream(store, near)
    for message in stream.feed(encode(frames)):
        messages.append(message)
        if not isinstance(message, Epoch | Station):
            store.add(message)
    return [message for message in messages if isinstance(message, kind)], stream.counters


def rawx_header(frame):
    names = ("tow_s", "week", "leap_s", "count", "status", "version")
    return dict(zip(names, ubx.RAWX_HEADER.unpack_from(frame.payload), strict=True))


def rawx_blocks(frame):
    return np.frombuffer(frame.payload, ubx.RAWX_BLOCK, offset=ubx.RAWX_HEADER.size).copy()


def with_rawx(frame, blocks=None, **header):
    """A RAWX with other measurements or header fields. Any other frame stays as it is."""
    if frame.kind != ubx.RAWX:
        return frame
    blocks = rawx_blocks(frame) if blocks is None else blocks
    fields = rawx_header(frame) | {"count": len(blocks)} | header
    return frame._replace(payload=ubx.RAWX_HEADER.pack(*fields.values()) + blocks.tobytes())


def rows_of(blocks, name):
    system, number = divmod(parse_satellite(name), 64)
    return blocks["identity"] & 0xFFFF == system | number << 8


def is_from(frame, name):
    """Is it an SFRBX of this satellite, or of this system if `name` is a letter alone?"""
    if frame.kind != ubx.SFRBX:
        return False
    return f"{System(frame.payload[0]).letter}{frame.payload[1]:02d}".startswith(name)


def words_of(frame):
    return list(ubx.read_sfrbx(frame.payload).words)


def with_words(frame, words):
    head = frame.payload[:4] + bytes((len(words),)) + frame.payload[5:8]
    return frame._replace(payload=head + struct.pack(f"<{len(words)}I", *words))


def with_nine_words(frame):
    """I/NAV as older firmware pads it, which is the only form that RTKLIB 2.4.3 reads."""
    if is_from(frame, "E") and frame.payload[2] in (1, 5) and frame.payload[4] == 8:
        return with_words(frame, [*words_of(frame), 0])
    return frame


def flipped(frame, word, bits):
    """An SFRBX with these bits of one word inverted, and its parity left as it was."""
    words = words_of(frame)
    words[word] ^= bits
    return with_words(frame, words)


def with_good_parity(frame):
    """An SFRBX whose parity, CRC or check bits fit its data."""
    words, system = words_of(frame), frame.payload[0]
    if system in (System.GPS, System.QZSS):
        for at, word in enumerate(words):
            top = 0 if at in (0, 2) else (words[at - 1] & 3).bit_count() & 1
            word = top << 31 | word & 0x3FFFFFC0
            words[at] = word | lnav.parity(word)
    elif system == System.BEIDOU:
        words = [beidou.with_parity(word, first=index == 0) for index, word in enumerate(words)]
    elif system == System.GLONASS and len(words) == 4:
        words[:3] = _split(glonass.with_check_bits(join(words[:3], 32) >> 11) << 11, 3)
    elif system == System.GALILEO and len(words) >= 8:
        bits = join(words[:8], 32)
        if frame.payload[2] == 3:
            bits = bits & ~(0xFFFFFF << 18) | crc24q((bits >> 42).to_bytes(27, "big")) << 18
        else:
            bits = bits & ~(0xFFFFFF << 22) | galileo.inav_crc(bits) << 22
        words[:8] = _split(bits, 8)
    return with_words(frame, words)


def part_of(frame):
    """The number of an SFRBX's subframe (LNAV, D1), word (I/NAV), page (F/NAV) or string (GLONASS)."""
    words = words_of(frame)
    match frame.payload[0]:
        case System.GALILEO:
            return words[0] >> 26 if frame.payload[2] == 3 else words[0] >> 24 & 0x3F
        case System.BEIDOU:
            return words[0] >> 12 & 7
        case System.GLONASS:
            return words[0] >> 27 & 0xF
    return words[1] >> 8 & 7


def rtcm_frame(fields):
    """From (width, value) pairs, of which the first is the message number."""
    text = "".join(f"{value & (1 << width) - 1:0{width}b}" for width, value in fields if width)
    text += "0" * (-len(text) % 8)
    return Frame(False, fields[0][1], int(text, 2).to_bytes(len(text) // 8, "big"))


def msm_header(kind, stamp, numbers, signals, cell_mask, more_follow=False):
    return [
        *((12, kind), (12, 0), (30, stamp), (1, more_follow), (18, 0)),
        (64, sum(1 << 64 - number for number in numbers)),
        (32, sum(1 << 32 - signal for signal in signals)),
        (len(numbers) * len(signals), cell_mask),
    ]


def _split(bits, count):
    return struct.unpack(f">{count}I", bits.to_bytes(4 * count, "big"))


def security(jamming, spoofing):
    """SEC-SIG. Each state is 0 for unknown, 1 for none, and more for trouble."""
    return Frame(True, status.SEC_SIG, bytes((2, jamming << 1 | spoofing << 4, 0, 0))).encode()
