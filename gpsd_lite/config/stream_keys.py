"""The keys of plain NMEA, and of being a base station for anyone's rover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gpsd_lite.config import addresses, values
from gpsd_lite.config.addresses import HostPort, Url
from gpsd_lite.config.key import Group, key


def _sentences(value: object) -> tuple[str, ...]:
    from gpsd_lite.formats.nmea import SENTENCES  # only those who choose pay for it

    if not (chosen := tuple(word.upper() for word in values.words(value))) or not set(chosen) <= SENTENCES.keys():
        raise ValueError(f"some of {', '.join(SENTENCES)}")
    return chosen


def _msm(value: object) -> int:
    if (level := str(value).strip().lower().removeprefix("msm")) not in ("4", "7"):
        raise ValueError("4 or 7")
    return int(level)


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)  # only `Config` is ever made
class StreamKeys:
    nmea: Sequence[Url | Path] = key(Group.NMEA, (), addresses.destinations("tcp", "udp"), "DESTINATION",
        "tcp://HOST:PORT listens, udp://HOST:PORT sends, a serial device is written to; repeatable",
        off=(), repeatable=True)
    nmea_sentences: Sequence[str] | None = key(Group.NMEA, None, _sentences, "LIST",
        "such as GGA,RMC,VTG; default: all")
    nmea_strict: bool = key(Group.NMEA, False, values.truth, "",
        "talker GP and at most 82 characters, for old equipment")
    nmea_baud: int = key(Group.NMEA, 38_400, values.baud, "N",
        "of a serial device; default: 38400")

    caster: HostPort | None = key(Group.BASE, None, addresses.host_port, "HOST:PORT",
        "be an NTRIP caster, with --name as the mount point", off=None)
    caster_user: str | None = key(Group.BASE, None, values.text, "USER",
        "the user name that rovers must give; default: any")
    caster_password_file: Path | None = key(Group.BASE, None, values.path, "FILE",
        "holds the password that rovers must give")
    rtcm: Sequence[Url | Path] = key(Group.BASE, (), addresses.destinations("ntrip", "ntrips", "tcp", "udp"),
        "DESTINATION", "send RTCM 3 to ntrip[s]://[USER][:PASSWORD]@HOST/MOUNT, or as --nmea does; repeatable",
        off=(), repeatable=True)
    rtcm_password_file: Path | None = key(Group.BASE, None, values.path, "FILE",
        "holds the password for that upload")
    rtcm_baud: int = key(Group.BASE, 57_600, values.baud, "N",
        "of a serial radio; default: 57600")
    rtcm_msm: int = key(Group.BASE, 4, _msm, "4|7",
        "MSM7 adds Doppler and finer steps; default: 4")
    rtcm_interval: float = key(Group.BASE, 1.0, values.between(0.04, 60), "S",
        "between the epochs that are sent; default: 1")
    rtcm_ephemerides: bool = key(Group.BASE, False, values.truth, "",
        "send the satellites' orbits too")
    rtcm_station_id: int = key(Group.BASE, 0, values.whole(0, 4095), "N",
        "in the RTCM 3 messages; default: 0")
    survey: float = key(Group.BASE, 600.0, values.between(1, 7 * 86_400), "S",
        "without --position, how long a base surveys its own; default: 600")
    survey_accuracy: float | None = key(Group.BASE, None, values.between(0.01, 100), "M",
        "go on after that until the horizontal 95 %% bound is this small")
