from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.service.base_station.stream import BaseStream
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import rtcm
from gpsd_lite.wire.framing import Frame

BASE = Scenario(systems=["gps", "galileo"], burst=True)
STATION = rtcm.station_frame(geodetic_to_ecef(BASE.position))


def test_the_base_stream_is_whole_frames_with_our_position_first():
    step = next(Simulation(BASE).steps(1))
    stream, foreign = BaseStream(), rtcm.station_frame((6.4e6, 0, 0)).encode()
    data = foreign + b"$GNGGA,*00\r\n" + Frame(True, 0x0107, bytes(92)).encode() + step.rawx
    assert stream.feed(data[:-9], geodetic_to_ecef(BASE.position)) == b""
    assert stream.feed(data[-9:], geodetic_to_ecef(BASE.position)) == STATION.encode() + step.rawx
    assert stream.feed(step.rawx, None) == step.rawx
