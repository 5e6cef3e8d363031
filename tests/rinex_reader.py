"""Reads RINEX 3 by its columns, sharing nothing with the writer, and runs RTKLIB's tools."""

import subprocess

from tests.support import peer


def convbin(log, folder, date=None):
    """RTKLIB's observation and navigation files for a log."""
    obs, nav = folder / "convbin.obs", folder / "convbin.nav"
    kind = ["-r", "rtcm3", "-tr", date.replace("-", "/"), "23:00:00"] if date else ["-r", "ubx"]
    command = [peer("convbin"), *kind, "-v", "3.04", "-od", "-os", "-oi", "-o", obs, "-n", nav, log]
    subprocess.run(command, check=True, capture_output=True)
    return obs, nav


def rnx2rtkp(obs, nav):
    """Single-point solutions: ECEF by time."""
    options = obs.with_suffix(".conf")
    options.write_text("pos1-navsys=61\npos1-ionoopt=brdc\npos1-tropopt=saas\npos1-elmask=15\n")  # five systems
    command = [peer("rnx2rtkp"), "-k", options, "-p", "0", "-e", obs, nav]
    rows = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    return {row[1][:-2]: [float(axis) for axis in row[2:5]] for row in map(str.split, rows) if row[0][0] != "%"}


def split(path):
    """The header's contents by label, and the lines after it."""
    header, lines = {}, iter(path.read_text("ascii").splitlines())
    for line in lines:
        if line[60:].strip() == "END OF HEADER":
            return header, list(lines)
        header.setdefault(line[60:].strip(), []).append(line[:60])
    raise AssertionError("the header never ends")


def observations(path):
    """{(time, satellite, type): (value, loss-of-lock indicator)}"""
    header, lines = split(path)
    types = {}
    for line in header["SYS / # / OBS TYPES"]:
        if line[0] != " ":
            names = types[line[0]] = []
        names += line[7:].split()
    found, due = {}, 0
    for line in lines:
        if line[0] == ">":
            assert due == 0
            time, due = (*map(int, line[2:18].split()), float(line[18:29])), int(line[32:35])
            continue
        due -= 1
        for index, name in enumerate(types[line[0]]):
            field = line[3 + 16 * index : 19 + 16 * index]
            if field[:14].strip():
                found[time, line[:3], name] = float(field[:14]), int(field[14:15].strip() or 0)
    assert due == 0
    return found


def ephemerides(path):
    """[(satellite, time of clock, numbers)], with a blank as zero."""
    records = []
    for line in split(path)[1]:
        numbers = [line[start : start + 19].strip().replace("D", "E") for start in range(4, 80, 19)]
        if line[0] != " ":
            records.append((line[:3], tuple(map(int, numbers.pop(0).split())), []))
        records[-1][2].extend(float(number or 0) for number in numbers)
    return records
