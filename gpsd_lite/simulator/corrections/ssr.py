"""A stream of RTCM 3 SSR: orbits with clocks, and code biases."""

from __future__ import annotations

from gpsd_lite.gnss.satellites import number_of, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.simulator.corrections.truth import Network, SatelliteFinding, packed
from gpsd_lite.wire import ssr
from gpsd_lite.wire.framing import Frame

INTERVAL_S = 5
_COMBINED, _BIASES = (1060, 1243), (1059, 1242)


def ssr_update(network: Network, time: GpsTime) -> bytes:
    """What is sent at this time, which is a multiple of the interval."""
    findings = network.findings(time.plus(INTERVAL_S / 2))
    frames = (ssr_frame(number, time, findings) for number in (*_BIASES, *_COMBINED))
    return b"".join(frame.encode() for frame in frames)


def ssr_frame(number: int, time: GpsTime, findings: list[SatelliteFinding]) -> Frame:
    """All rates are zero."""
    kind = ssr.MESSAGES[number]
    own = [each for each in findings if system_of(each.satellite) is kind.system]
    fields: list[tuple[int, float]] = [(12, number), (20, time.tow_s), (4, ssr.INTERVALS_S.index(INTERVAL_S))]
    fields += [(1 + kind.orbits + 24, 0), (6, len(own))]
    for each in own:
        fields.append((6, number_of(each.satellite)))
        if kind.orbits:
            fields.append((kind.iod_bits, each.ephemeris.iode))
            pairs = zip(ssr.ORBIT, each.radial_along_cross_m.tolist(), strict=True)
            fields += [(width, -length_m / scale) for (width, scale), length_m in pairs]
            fields += [(width, 0) for width, _ in ssr.ORBIT_RATE]
        if kind.clocks:
            pairs = zip(ssr.CLOCK, (each.clock_m - each.polynomial_m, 0, 0), strict=True)
            fields += [(width, term / scale) for (width, scale), term in pairs]
        if kind.biases:
            fields.append((5, len(delays_m := each.delays_m())))
            for code, delay_m in delays_m.items():
                fields += [(5, ssr.SIGNAL_CODES[kind.system].index(code)), (ssr.BIAS[0], -delay_m / ssr.BIAS[1])]
    return Frame(False, number, packed(fields))
