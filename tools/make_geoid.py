"""Derive gpsd_lite/models/egm96_15.bin from the public-domain EGM96 grid in Debian's proj-data.

python tools/make_geoid.py /usr/share/proj/egm96_15.gtx
"""

import struct
import sys
from pathlib import Path

import numpy as np

TARGET = Path(__file__).resolve().parents[1] / "gpsd_lite" / "models" / "egm96_15.bin"


def derive(gtx: bytes) -> bytes:
    """Big-endian metres become little-endian centimetres, and the first column is repeated at 180° east."""
    header = struct.unpack_from(">4d2i", gtx)
    if header != (-90, -180, 0.25, 0.25, 721, 1440):
        raise SystemExit(f"not the 15-minute EGM96 grid: its header is {header}")
    metres = np.frombuffer(gtx, ">f4", offset=40).reshape(721, 1440)
    return np.round(np.hstack([metres, metres[:, :1]]) * 100).astype("<i2").tobytes()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    TARGET.write_bytes(derive(Path(sys.argv[1]).read_bytes()))
