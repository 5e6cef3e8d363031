import math
import random
import warnings

import numpy as np
import pytest

from gpsd_lite.gnss.coordinates import ecef_to_enu, ecef_to_geodetic
from gpsd_lite.gnss.ephemeris import GlonassEphemeris
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.satellites import parse_satellite, satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.rinex.text import MAX_LINE_BYTES, LineSplitter
from gpsd_lite.navigation.store import Store
from gpsd_lite.storage.recording import Recording
from tests.rinex_files import cells, converted, epoch_line, epochs, header, label, messages, text
from tests.support import real_log
from tests.views import EPOCHS, NOON

GPS_TYPES = label("G    2 C1C L1C", "SYS / # / OBS TYPES")
GPS_NOON = NOON.plus(-18)
MARKER_M = (4201577.209, 189859.856, 4779064.567)


def names(epoch):
    return [f"{satellite_name(track.satellite)} {track.signal.code}" for track in epoch.signal_set.tracks]


def contents(found):
    return [(each.time, names(each), each.pseudorange_m.tolist(), each.phase_cycles.tobytes()) for each in found]


def one_satellite(*phases):
    """An epoch a second."""
    return [line for at, phase in enumerate(phases) for line in (epoch_line(at, 1), "G07" + cells(2e7, phase))]


def new_arcs(lines):
    arcs = [epoch.arc[0] for epoch in epochs(text(header(3.04, GPS_TYPES) + lines))]
    return [at for at in range(1, len(arcs)) if arcs[at] != arcs[at - 1]]


def test_what_a_file_lacks_is_nan():
    types = label("G    5 C1C L1C C2W S2W C5Q", "SYS / # / OBS TYPES")
    record = "G 7" + cells(2e7, 1e8, 2.1e7, 41.5, 0)
    [epoch] = epochs(text([*header(3.04, types), epoch_line(0, 1), record]))
    assert (epoch.time, names(epoch)) == (GPS_NOON, ["G07 1C", "G07 2W"])
    measured = [epoch.pseudorange_m, epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz]
    np.testing.assert_equal(measured, [[2e7, 2.1e7], [1e8, math.nan], [math.nan] * 2, [math.nan, 41.5]])


def test_version_2_continues_lists_and_counts_empty_lines():
    types = label("     6    L1    C1    S1    L2    P2    D1", "# / TYPES OF OBSERV")
    satellites = "".join(f" {number:2d}" for number in range(1, 14))
    lines = [f" 99  3  9 12  0  0.0000000  0 13{satellites[:36]}", " " * 32 + satellites[36:]]
    for number in range(1, 14):
        lines += [cells(1e8, 2e7 + number, 40, (8e7, 4), 2.1e7), cells(-5.0) if number == 13 else ""]
    [epoch] = epochs(text(header(2.11, types) + lines))
    assert epoch.time.calendar().year == 1999
    assert names(epoch)[-2:] == ["G13 1C", "G13 2W"]
    assert (epoch.pseudorange_m[-2], epoch.doppler_hz[-2], epoch.phase_cycles[-1]) == (2e7 + 13, -5, 8e7)


def test_an_arc_ends_at_a_slip_a_half_cycle_change_or_a_missing_phase_but_not_at_bit_2():
    phases = 1e8, (1e8, 4), (1e8, 1), 1e8, (1e8, 2), (1e8, 2), 1e8, None, 1e8, 1e8
    assert new_arcs(one_satellite(*phases)) == [2, 4, 6, 8]


def test_an_arc_ends_at_a_power_failure_an_outage_and_damage():
    record = "G07" + cells(2e7, 1e8)
    lines = [epoch_line(0, 1), record, epoch_line(30, 1), record, epoch_line(60, 1, flag=1), record]
    lines += [epoch_line(90, 1), record, epoch_line(900, 1), record, "noise", epoch_line(930, 1), record]
    assert new_arcs(lines) == [2, 4, 5]


def test_a_system_at_a_lower_rate_keeps_its_arcs():
    lines = header(3.04, GPS_TYPES, label("E    2 C1C L1C", "SYS / # / OBS TYPES"))
    for second, satellite in enumerate(["G07", "E01", "G07"]):
        lines += [epoch_line(second, 1), satellite + cells(2e7, 1e8)]
    first, _, last = epochs(text(lines))
    assert first.arc == last.arc


def test_the_signal_set_is_one_object_while_the_tracks_are_the_same_but_never_shared():
    data = text(header(3.04, GPS_TYPES) + one_satellite(1e8, None))
    first, second = epochs(data)
    assert first.signal_set is second.signal_set is not epochs(data)[0].signal_set


def test_events_may_redefine_the_types_and_slip_records_are_skipped(caplog):
    lines = [*header(3.04, GPS_TYPES), ">" + " " * 30 + "4  2", label("> a remark", "COMMENT")]
    lines += [label("G    2 L2W C2W", "SYS / # / OBS TYPES"), epoch_line(0, 1, flag=6), "G07" + cells(1.0)]
    [epoch] = epochs(text([*lines, epoch_line(0, 1), "G07" + cells(8e7, 2e7)]))
    assert (names(epoch), epoch.phase_cycles[0], caplog.text) == (["G07 2W"], 8e7, "")


def test_scale_factors_divide():
    factor = label("G   10   1 L1C", "SYS / SCALE FACTOR")
    [epoch] = epochs(text(header(3.04, GPS_TYPES, factor) + one_satellite(1e9)))
    assert (epoch.pseudorange_m[0], epoch.phase_cycles[0]) == (2e7, 1e8)


@pytest.mark.parametrize(
    ("scale", "system", "ahead_s"), [("GPS", "C", 0), ("BDT", "M", 14), ("GLO", "M", 18), ("", "C", 14)]
)
def test_time_scales(scale, system, ahead_s):
    first = label(" " * 48 + scale, "TIME OF FIRST OBS")
    [epoch] = epochs(text(header(3.04, GPS_TYPES, first, system=system) + one_satellite(1e8)))
    assert epoch.time - GPS_NOON == ahead_s


@pytest.mark.parametrize(("stated", "believed"), [(18, 18), (0, None), (4, None)])
def test_only_possible_leap_seconds_are_believed(stated, believed):
    [epoch] = epochs(text(header(3.04, GPS_TYPES, label(f"{stated:6d}", "LEAP SECONDS")) + one_satellite(1e8)))
    assert (epoch.leap_s, epoch.leap_confirmed) == (believed, bool(believed))


@pytest.mark.parametrize(("version", "written", "read"), [(3.02, "1I", "2I"), (3.02, "1X", "2X"), (3.04, "1X", "1X")])
def test_beidou_b1i_was_once_band_1(version, written, read):
    lines = header(version, label(f"C    1 C{written}", "SYS / # / OBS TYPES"))
    assert names(epochs(text([*lines, epoch_line(0, 1), "C21" + cells(2e7)]))[0]) == [f"C21 {read}"]


def test_a_glonass_channel_comes_from_the_header_or_else_from_the_ephemeris():
    lines = header(3.04, label("R    1 C1C", "SYS / # / OBS TYPES"), label("  1 R28  7", "GLONASS SLOT / FRQ #"))
    data = text([*lines, epoch_line(0, 3), *(name + cells(2e7) for name in ("R28", "R02", "R03"))])
    store, nowhere = Store(), dict.fromkeys(("position_m", "velocity_mps", "acceleration_mps2"), (0, 0, 0))
    store.add(GlonassEphemeris(satellite=parse_satellite("R02"), toe=NOON, channel=-4, tau=0, gamma=0, **nowhere))
    assert [track.channel for track in epochs(data, store)[0].signal_set.tracks] == [7, -4]


def test_the_station_stands_above_its_marker():
    described = [
        label("".join(f"{axis:14.4f}" for axis in MARKER_M), "APPROX POSITION XYZ"),
        label("        1.5000        0.2000        0.0000", "ANTENNA: DELTA H/E/N"),
        label(f"{'Zürich':<20}TRM57971.00     NONE", "ANT # / TYPE"),
        label(f"{'unknown':<20}LEICA GR25", "REC # / TYPE / VERS"),
        label(" C1C  -71.940 C1P          C2C  -71.940", "GLONASS COD/PHS/BIS"),
    ]
    [station] = messages(text(header(3.04, GPS_TYPES, *described)))
    assert ecef_to_enu(station.ecef_m, ecef_to_geodetic(MARKER_M)) == pytest.approx((0.2, 0, 1.5), abs=1e-4)
    assert (station.antenna, station.receiver, station.receiver_serial) == ("TRM57971.00     NONE", "LEICA GR25", None)
    assert station.glonass_biases_m == {"1C": -71.94, "2C": -71.94}


def test_a_name_in_utf_8_may_be_padded_by_bytes():
    [station] = messages(text(header(3.04, GPS_TYPES, f"{'Zürich':<19}{'AOAD/M_T':<40}ANT # / TYPE")))
    assert station.antenna == "AOAD/M_T"


def test_a_position_of_zero_is_none():
    zero = label(f"{0:14.4f}" * 3, "APPROX POSITION XYZ")
    assert messages(text(header(3.04, GPS_TYPES, zero))) == [Station(None)]


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.replace(b"\n", b"\r\r\n"),
        lambda data: data.replace(b"\n", b"  \n"),
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: b"\n" + data + b"\n\n",
        lambda data: data.rstrip(),
    ],
    ids=["CR LF", "CR", "converted twice", "trailing blanks", "byte order mark", "blank lines", "no last ending"],
)
@pytest.mark.parametrize("step", [None, 37])
def test_what_editors_and_transfers_do_changes_nothing(change, step, caplog):
    data = converted("--systems", "gps")[0]
    assert contents(epochs(change(data), step=step)) == contents(epochs(data))
    assert not caplog.text


def test_files_may_follow_one_another(caplog):
    data = converted("--systems", "gps")[0]
    assert (len(epochs(data + data)), caplog.text) == (2 * EPOCHS, "")


@pytest.mark.parametrize("seed", range(20))
def test_damage_costs_its_epoch_and_never_gives_a_wrong_one(seed, caplog):
    rng, data = random.Random(seed), converted("--systems", "gps")[0]
    lines = data.splitlines(keepends=True)
    at = rng.choice([at for at, line in enumerate(lines) if line.startswith(b"G") and at > 40][:-20])
    line = lines[at]
    lines[at] = rng.choice(
        [b"", line[:10] + b"\n", line[:5] + line[6:], line[:8] + b"\0" * 9 + line[17:], b"@" + line[1:]]
    )
    whole, found = contents(epochs(data)), contents(epochs(b"".join(lines)))
    assert len(found) == EPOCHS - 1
    assert all(each in whole for each in found)
    start = max(number for number, each in enumerate(lines[:at], 1) if each.startswith(b">"))
    assert [record.message for record in caplog.records] == [
        f"the RINEX observations, line {start}: this epoch is damaged, and is skipped"
    ]


def test_a_cut_file_gives_its_whole_epochs_and_says_where_it_ends(caplog):
    data = converted("--systems", "gps")[0]
    last = data.rindex(b">")
    assert len(epochs(data[: last + 200])) == EPOCHS - 1
    assert f"line {len(data[:last].splitlines()) + 1}: the file ends within this epoch" in caplog.text


def test_endless_damage_is_told_a_few_times(caplog):
    epochs(text(header(3.04, GPS_TYPES) + [*one_satellite(1e8), "noise"] * 100))
    assert len(caplog.records) == 5


def test_a_line_without_end_is_not_kept():
    splitter = LineSplitter()
    assert not any(splitter.feed(b"x" * 5000) for _ in range(5))
    assert splitter.feed(b"x\ny\n") == [b"x" * MAX_LINE_BYTES, b"y"]


@pytest.mark.parametrize("name", ["ct55021v.18d", "3034265G.21O.gz", "COM3_190428_124409.obs.gz"])
def test_georinex_reads_the_same_values(name, tmp_path):
    georinex = pytest.importorskip("georinex")
    path = tmp_path / "plain.obs"
    path.write_bytes(b"".join(Recording(real_log(name, "surveyed")))[:-1])
    ours = epochs(path.read_bytes())[:10]
    with warnings.catch_warnings(action="ignore"):
        theirs = georinex.load(
            path, use="G", tlim=(ours[0].time.plus(-0.1).calendar(), ours[-1].time.plus(0.1).calendar())
        )
    old_names = {"C1C": "C1", "C1W": "P1", "C2W": "P2", "C2X": "C2", "C5X": "C5"}
    compared = 0
    for at, epoch in enumerate(ours):
        assert abs(theirs.time.values[at] - np.datetime64(epoch.time.calendar())) < np.timedelta64(10, "us")
        columns = dict(
            zip("CLDS", (epoch.pseudorange_m, epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz), strict=True)
        )
        for row, track in enumerate(names(epoch)):
            satellite, code = track.split()
            for kind, values in columns.items() if satellite[0] == "G" else ():
                column = kind + code if theirs.version >= 3 else old_names.get(kind + code, kind + code[0])
                value = theirs[column].sel(sv=satellite).values[at] if column in theirs else math.nan
                np.testing.assert_equal(values[row], value or math.nan)
                compared += 1
    assert compared > 200


def test_the_time_is_exact():
    lines = [*header(3.04, GPS_TYPES), "> 2024 03 09 23 59 59.9999999  0  1", "G07" + cells(2e7)]
    assert epochs(text(lines))[0].time == GpsTime(NOON.week, 604799.9999999)
