"""What we encode, as pyrtcm, RTKLIB and our own reader read it."""

import dataclasses
import functools
import math
import subprocess

import numpy as np
import pytest
from pyrtcm import RTCMReader, parse_msm

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats.rtcm.encoder import RtcmEncoder
from gpsd_lite.formats.rtcm.ephemerides import ephemeris_frame
from gpsd_lite.formats.rtcm.msm import MsmWriter, lock_indicator
from gpsd_lite.formats.rtcm.source_table import StreamFacts, source_table
from gpsd_lite.formats.rtcm.station import station_frames
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch, SignalSet, Track
from gpsd_lite.gnss.fix import Quality, instant_of
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.satellites import System, number_of, satellite_id, system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.rtcm import read_ephemeris
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.msm import SYSTEMS
from tests.support import peer, real_log

STATION = Station((4177987.6543, 855123.4567, 4727111.2222), 7)
UMEA = (63.821048914, 20.309336493, 40.4328)
NOON = GpsTime(2300, 43_200.0)
L1_M = LIGHT_MPS / 1575.42e6


@functools.cache
def simulated():
    engine = NavigationEngine()
    return list(engine.results(recording(Scenario(burst=True), 3))), engine.store


def made_up(seconds=0.0, *, numbers=(5,), codes=("1C",), arc=1, range_m=2.2e7, phase_m=2.2e7 + 1e6):
    tracks = [
        Track(satellite_id(System.GPS, number), SIGNALS[System.GPS, code]) for number in numbers for code in codes
    ]
    columns = (np.full(len(tracks), value) for value in (range_m, phase_m / L1_M, 100.0, 45.0, arc, False))
    return Epoch(NOON.plus(seconds), SignalSet(tracks), *columns)


def cells(frames):
    """By system, number and RINEX code: pyrtcm's fields of the cell, of its satellite and of its message."""
    found = {}
    for message in map(RTCMReader.parse, (frame for each in frames.values() for frame in each)):
        header, satellites, signals = parse_msm(message)
        for cell in signals:
            satellite = next(each for each in satellites if each["PRN"] == cell["CELLPRN"])
            key = SYSTEMS[int(message.identity) // 10], int(cell["CELLPRN"]) % 192, cell["CELLSIG"]
            found[key] = cell | satellite | header | {"more": message.DF393}
    return found


def range_m(cell, *fields):
    return (cell["DF397"] + cell["DF398"] + sum(cell.get(each, 0) for each in fields)) * LIGHT_MPS / 1000


@pytest.mark.parametrize(("level", "code_step_m"), [(4, 0.018), (7, 0.0006)])
def test_pyrtcm_reads_the_measurements_moved_to_the_round_time(level, code_step_m):
    epoch = simulated()[0][-1].epoch
    tag = epoch.time.plus(-0.004)
    found = cells(MsmWriter(level, 7).write(epoch, tag, 18))
    assert {key[0] for key in found} >= {System.GPS, System.GLONASS, System.GALILEO, System.BEIDOU}
    for row, track in enumerate(epoch.signal_set.tracks):
        cell = found[system_of(track.satellite), number_of(track.satellite), track.signal.code]
        code_m, wavelength_m = epoch.pseudorange_m[row] - 0.004 * LIGHT_MPS, LIGHT_MPS / track.frequency_hz
        assert range_m(cell, "DF400", "DF405") == pytest.approx(code_m, abs=code_step_m)
        removed = epoch.phase_cycles[row] - (range_m(cell, "DF401", "DF406") + 0.004 * LIGHT_MPS) / wavelength_m
        assert removed == pytest.approx(round(removed), abs=0.002)
        assert cell.get("DF403", cell.get("DF408")) == pytest.approx(epoch.cn0_dbhz[row], abs=0.5)
        if level == 7:
            assert cell["DF399"] + cell["DF404"] == pytest.approx(-epoch.doppler_hz[row] * wavelength_m, abs=1e-4)
            assert cell.get("DF419", 7) - 7 == track.channel


def test_a_message_has_64_cells_at_most_and_only_the_last_ends_the_epoch():
    frames = MsmWriter(7, 0).write(made_up(numbers=range(1, 33), codes=("1C", "2L", "5Q")), NOON, 18)
    assert [(each.NSat, each.DF393) for each in map(RTCMReader.parse, frames[1077])] == [(21, 1), (11, 0)]


def test_the_lock_time_starts_again_whenever_the_ambiguity_may_have_changed():
    writer = MsmWriter(7, 0)

    def sent(seconds, **how):
        (cell,) = cells(writer.write(made_up(seconds, **how), NOON.plus(seconds), 18)).values()
        return cell["DF407"], round(range_m(cell, "DF406") - range_m(cell, "DF405"))

    after_1_s, after_2_s = (lock_indicator(ms, precise=True) for ms in (1000, 2000))
    assert [sent(0), sent(1, phase_m=2.3e7 + 300)] == [(0, 0), (after_1_s, 300)]
    assert sent(2, phase_m=math.nan)[0] == after_2_s
    assert sent(3, phase_m=2.3e7 + 900) == (0, 0)  # too far from the code to be sent
    assert [sent(seconds, phase_m=2.3e7 + 900, arc=2)[0] for seconds in (4, 5, 1)] == [0, after_1_s, 0]


def test_lock_indicators():
    coarse = {0: 0, 31: 0, 32: 1, 1000: 5, 524_287: 14, 524_288: 15, 10**10: 15}
    precise = {0: 0, 63: 63, 64: 64, 127: 95, 128: 96, 1024: 192, 67_108_863: 703, 10**10: 704}
    assert {ms: lock_indicator(ms, precise=False) for ms in coarse} == coarse
    assert {ms: lock_indicator(ms, precise=True) for ms in precise} == precise


def test_each_system_is_stamped_in_its_own_time_across_the_end_of_the_week():
    tag = GpsTime(2300, 5.0)
    frames = MsmWriter(4, 0).write(dataclasses.replace(simulated()[0][-1].epoch, time=tag), tag, 18)
    gps, glonass, beidou = (RTCMReader.parse(frames[kind][0]) for kind in (1074, 1084, 1124))
    assert (gps.DF004, beidou.DF427, glonass.DF416, glonass.DF034) == (5000, 604_791_000, 0, 10_787_000)


def test_the_station_messages():
    described = STATION._replace(antenna="ADVNULLANTENNA", receiver="U-BLOX é" + "x" * 40)
    found = {kind: RTCMReader.parse(frame) for kind, frame in station_frames(described, 1.5).items()}
    assert list(found) == [1006, 1008, 1033, 1230] and {each.DF003 for each in found.values()} == {7}
    position = found[1006]
    assert pytest.approx((*STATION.ecef_m, 1.5), abs=1e-6) == (
        position.DF025,
        position.DF026,
        position.DF027,
        position.DF028,
    )
    assert (found[1008].DF029, found[1033].DF227, found[1230].DF421, found[1230].DF423) == (14, 31, 1, 0)
    assert station_frames(Station(STATION.ecef_m))[1008].hex().upper() == "D300063F00000000009925CA"
    assert [next(iter(station_frames(STATION, height_m))) for height_m in (0, 7)] == [1005, 1005]


def numbers(ephemeris):
    names = [field.name for field in dataclasses.fields(ephemeris) if field.name not in ("message", "sent")]
    return np.hstack([getattr(ephemeris, name) for name in names])


def assert_read_back(store):
    ephemerides = [each for sets in store.ephemerides.values() for each in sets]
    assert len(ephemerides) > 10
    for ephemeris in ephemerides:
        (frame,) = Framer().feed(ephemeris_frame(ephemeris, 18)[1])
        back = read_ephemeris(frame, ephemeris.toe, 18)
        assert (
            numbers(back) == pytest.approx(numbers(ephemeris), rel=1e-12, abs=0) and back.message == ephemeris.message
        )


def test_ephemerides_read_back():
    assert_read_back(simulated()[1])


@pytest.mark.parametrize("name", ["colorado-x20p.ubx", "hongkong-walk.ubx"])
def test_real_ephemerides_read_back(name):
    engine = NavigationEngine()
    for message in engine.decode(real_log(name).read_bytes()):
        if not isinstance(message, Epoch):
            engine.take(message)
    assert_read_back(engine.store)


def schedule(times_s, encoder):
    """Of each message: its type, and for an MSM its time tag."""
    frames = [frame for each in times_s for frame in encoder.encode(made_up(each), NOON.plus(each), 18, STATION)]
    return [each.DF004 / 1000 - NOON.tow_s if each.ismsm else each.identity for each in map(RTCMReader.parse, frames)]


def test_one_round_epoch_in_each_interval_and_the_station_every_ten_seconds():
    about, encoder = ["1005", "1008", "1033", "1230"], RtcmEncoder(interval_s=5)
    assert schedule([tenths / 10 - 0.004 for tenths in range(3, 160)], encoder) == [*about, 5, 10, *about, 15]
    encoder.introduce()
    assert schedule([20.008], encoder) == [*about, 20]
    assert schedule([0.4, 1.4, 2.4], RtcmEncoder())[4:] == pytest.approx([1.4, 2.4])


def test_a_name_stays_one_field_of_the_source_table():
    facts = StreamFacts(STATION.ecef_m, {1074: 1, 1005: 10, 1094: 1}, 3, 4000.4)
    row, end = source_table('a;"b"\r\nSTR', facts, login=True).split("\r\n")[:-1]
    mount = "a%3B%22b%22%0D%0ASTR"
    assert (
        row
        == f"STR;{mount};{mount};RTCM 3.3;1005(10),1074(1),1094(1);2;GPS+GAL;;;48.14;11.57;0;0;gpsd-lite;none;B;N;4000;"
    )
    assert end == "ENDSOURCETABLE"


def as_rtcm(data, position, level):
    engine, frames = NavigationEngine(Settings(position=position)), []
    encoder, station = RtcmEncoder(level=level, store=engine.store), Station(geodetic_to_ecef(position))
    for fix, epoch, _ in engine.results(data):
        if instant := instant_of(fix):
            frames += encoder.encode(epoch, instant[0], instant[1].leap_s, station)
    return b"".join(frames)


def our_fixed(rover, base, position=None):
    fixes = NavigationEngine(Settings(base_position=position), base=[base]).feed(rover)
    return {fix.time: fix.ecef_m for fix in fixes if fix.quality is Quality.RTK_FIXED}


def assert_as_good(from_rtcm, from_ubx, least):
    assert len(from_rtcm) >= 0.99 * len(from_ubx) > least
    apart_m = [math.dist(from_rtcm[time], from_ubx[time]) for time in from_rtcm.keys() & from_ubx.keys()]
    assert np.median(apart_m) < 0.01


@pytest.mark.parametrize("level", [4, 7])
def test_we_fix_a_simulated_rover_as_well_as_against_ubx(level):
    rover = Scenario(burst=True)
    base = rover.base((30.0, -40.0, 1.0))
    rover_data, base_data = recording(rover, 20), recording(base, 20)
    from_rtcm = our_fixed(rover_data, as_rtcm(base_data, base.position, level))
    assert_as_good(from_rtcm, our_fixed(rover_data, base_data, base.position), 5)


@pytest.fixture(scope="module")
def umea():
    return as_rtcm(real_log("umea-base.ubx").read_bytes(), UMEA, 4)


def test_we_fix_a_real_rover_as_well_as_against_ubx(umea):
    rover, base = (real_log(f"umea-{name}.ubx").read_bytes() for name in ("rover", "base"))
    assert_as_good(our_fixed(rover, umea), our_fixed(rover, base, UMEA), 700)


def test_rtklib_fixes_a_real_rover_as_well_as_against_ubx(umea, tmp_path):
    def run(program, *words):
        subprocess.run([peer(program), *map(str, words)], cwd=tmp_path, check=True, capture_output=True)

    def fixed(base):
        options = ["-k", "conf", "-e", "-l", *UMEA]
        run("rnx2rtkp", *options, "-o", "out.pos", "rover.obs", f"{base}.obs", f"{base}.nav")
        rows = [line.split() for line in (tmp_path / "out.pos").read_text().splitlines() if line[0] != "%"]
        return {row[1]: tuple(map(float, row[2:5])) for row in rows if row[5] == "1"}

    # Of the settings tried, those with which it fixes this rover most often against the base's UBX.
    settings = ["posmode=kinematic", "frequency=l1+l2", "navsys=37", "elmask=30", "ionoopt=brdc", "tropopt=saas"]
    (tmp_path / "conf").write_text(
        "".join(f"pos1-{each}\n" for each in settings) + "pos2-gloarmode=on\npos2-arlockcnt=5\n"
    )
    (tmp_path / "ours.rtcm3").write_bytes(umea)
    run("convbin", "-v", 3.03, "-o", "rover.obs", real_log("umea-rover.ubx"))
    run("convbin", "-v", 3.03, "-o", "ubx.obs", "-n", "ubx.nav", real_log("umea-base.ubx"))
    first = next(line for line in (tmp_path / "ubx.obs").read_text().splitlines() if line[0] == ">").split()
    day = "/".join(first[1:4]), ":".join(first[4:7])
    run("convbin", "-v", 3.03, "-tr", *day, "-o", "ours.obs", "-n", "ours.nav", "ours.rtcm3")
    assert_as_good(fixed("ours"), fixed("ubx"), 200)
