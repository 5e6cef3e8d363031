"""One epoch as text, worked step by step as Raquet works his example."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gpsd_lite.analysis import comparison
from gpsd_lite.analysis.table import table
from gpsd_lite.corrections.broadcast import BroadcastModel
from gpsd_lite.engine.sources import CorrectionStatus
from gpsd_lite.formats.systems import WHY_NOT
from gpsd_lite.geometry.iteration import iterates
from gpsd_lite.geometry.roots import Root
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import azimuth_elevation_rad, ecef_to_geodetic
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Fix, Mode, Quality
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.positioning.closed_form import on_one_clock
from gpsd_lite.positioning.estimate import Estimate


def explanation(fix: Fix, estimate: Estimate | None, solver: str, corrections: CorrectionStatus) -> str:
    """`solver` is the one that made the fix."""
    sections = [_summary(fix, solver)]
    if estimate:
        sections += [_satellites(estimate), _corrections(estimate, corrections)]
        sections += [_ranges(estimate, fix), _clocks(estimate)]
    sections.append(_left_out(fix))
    if estimate:
        sections += [_iterations(estimate), _dops(fix), _solvers(estimate, fix, solver)]
    return "\n\n".join(text for section in sections if (text := "\n".join(section))) + "\n"


def _summary(fix: Fix, solver: str) -> Iterator[str]:
    if fix.time:
        yield f"Epoch {fix.time} (GPS week {fix.gps_week}, {fix.gps_tow_s:.6f} s)"
    if fix.mode is Mode.NONE:
        yield f"No fix ({fix.reason}): {fix.detail}"
        return
    place = f"{fix.lat_deg:.8f}, {fix.lon_deg:.8f}, {fix.height_m:.3f} m above the ellipsoid"
    yield f"Fix: {place} ({fix.mode}, {fix.quality}, solver {solver})"
    if fix.satellites:
        yield f"Satellites: {fix.satellites.used} used of {fix.satellites.tracked} tracked"
    if accuracy := fix.accuracy:
        yield f"Accuracy, 95 %: {_bounds(accuracy.horizontal_m, accuracy.vertical_m)}"
    if integrity := fix.integrity:
        levels = _bounds(integrity.horizontal_protection_m, integrity.vertical_protection_m)
        excluded = " ".join(integrity.excluded)
        yield (
            f"Integrity: {integrity.state}"
            + (excluded and f"; excluded {excluded}")
            + (levels and f"; protection {levels}")
        )
    if baseline := fix.baseline:
        east_m, north_m, up_m = baseline.enu_m
        yield f"From the base: {east_m:.3f} m east, {north_m:.3f} north, {up_m:.3f} up; {baseline.age_s:.1f} s old"
    if problem := fix.base_problem:
        yield f"Base not used ({problem.reason}): {problem.detail}"


def _bounds(horizontal_m: float | None, vertical_m: float | None) -> str:
    named = ((horizontal_m, "horizontal"), (vertical_m, "vertical"))
    return ", ".join(f"{metres:.2f} m {name}" for metres, name in named if metres is not None)


def _satellites(estimate: Estimate) -> Iterator[str]:
    observables = estimate.observables
    azimuths, elevations = np.degrees(azimuth_elevation_rad(-observables.gradient))
    rows: dict[int, list[str]] = {}
    for row, signal in enumerate(observables.selection.signals):
        sent = observables.time.plus(-(observables.pseudorange_m[row] + observables.satellite_clock_m[row]) / LIGHT_MPS)
        ephemeris = signal.model.ephemeris
        cells = [
            satellite_name(signal.track.satellite),
            f"{azimuths[row]:.1f}",
            f"{elevations[row]:.1f}",
            f"{sent.tow_s:.9f}",
            *(f"{axis:.3f}" for axis in observables.satellite_ecef_m[row]),
            f"{observables.satellite_clock_m[row] / LIGHT_MPS * 1e6:.4f}",
            ephemeris.message,
            str(round((observables.time - ephemeris.toe) / 60)),
        ]
        rows.setdefault(signal.track.satellite, cells)
    yield "SATELLITES, when their signals left"
    yield f"Transmit time = the receiver's {observables.time.tow_s:.9f} s - raw range / c - satellite clock."
    headings = (
        "sat",
        "azimuth\ndeg",
        "elevation\ndeg",
        "transmit time\ns of week",
        "x\nm",
        "y\nm",
        "z\nm",
        "clock\nus",
    )
    yield from table((*headings, "ephemeris", "age\nmin"), (rows[key] for key in sorted(rows)), text=(0, 8))


def _corrections(estimate: Estimate, status: CorrectionStatus) -> Iterator[str]:
    if not (status.source or status.ionosphere or status.problem):
        return
    yield "CORRECTIONS"
    if problem := status.problem:
        yield f"Not used ({problem.reason}): {problem.detail}"
    if status.ionosphere:
        yield f"The ionosphere is from the grid of SBAS PRN {status.sbas_prn}, where that reaches."
    observables, rows = estimate.observables, {}
    for row, signal in enumerate(observables.selection.signals):
        if signal.model.correction and signal.satellite not in rows:
            clock_m = observables.satellite_clock_m[row]
            sent = observables.time.plus(-(observables.pseudorange_m[row] + clock_m) / LIGHT_MPS)
            broadcast_m = BroadcastModel(signal.model.ephemeris).state_m(sent)
            change_m = *(observables.satellite_ecef_m[row] - broadcast_m[:3]), clock_m - broadcast_m[3]
            cells = (f"{metres:.3f}" for metres in (*change_m, signal.model.sigma_m))
            rows[signal.satellite] = [satellite_name(signal.satellite), *cells]
    if rows:
        age = "" if status.age_s is None else f", {max(status.age_s, 0):.0f} s old at most"
        yield f"From {status.source}, for {len(rows)} of {len(observables.selection.satellites)} satellites{age}."
        yield "The states above hold them. They differ so from the broadcast ones:"
        headings = (f"{name}\nm" for name in ("x", "y", "z", "clock", "sigma"))
        yield from table(("sat", *headings), (rows[key] for key in sorted(rows)))


def _ranges(estimate: Estimate, fix: Fix) -> Iterator[str]:
    observables, selection = estimate.observables, estimate.observables.selection
    columns = {
        "raw range": observables.pseudorange_m,
        "sat clock": observables.satellite_clock_m,
        "group delay": -selection.code_bias_m,
        "rotation": -observables.earth_rotation_m,
        "ionosphere": -observables.ionosphere_m,
        "troposphere": -observables.troposphere_m,
        "corrected": observables.corrected_pseudorange_m,
    }
    excluded = fix.integrity.excluded if fix.integrity else ()
    residuals_m, rows = estimate.residuals_m, []
    for row, signal in sorted(enumerate(selection.signals), key=lambda entry: entry[1].track.slot):
        name, weight = satellite_name(signal.track.satellite), estimate.weights[row]
        rows.append(
            [
                f"{name} {'+'.join(band.name for band in signal.bands)}",
                f"{observables.epoch.cn0_dbhz[selection.rows[row]]:.0f}".replace("nan", ""),
                *(f"{column[row] + 0.0:.3f}" for column in columns.values()),
                f"{weight:.3f}" if weight else "excluded" if name in excluded else "unused",
                f"{residuals_m[row]:.3f}",
            ]
        )
    yield "RANGES"
    yield "Each correction is added to the raw range. Residual = corrected - distance to the fix - receiver clock."
    yield from table(
        ("signal", "C/N0\ndB-Hz", *(f"{name}\nm" for name in columns), "weight\n1/m2", "residual\nm"), rows
    )


def _clocks(estimate: Estimate) -> Iterator[str]:
    selection = estimate.observables.selection
    _, first_m = on_one_clock(estimate)
    rows = []
    bands = dict(zip(selection.clock_index.tolist(), (signal.bands for signal in selection.signals), strict=True))
    for index in np.unique(selection.clock_index[estimate.used]).tolist():
        clock_m = estimate.clocks_m[index]
        name = f"{bands[index][0].system.name} " + "+".join(band.name for band in bands[index])
        rows.append((name, f"{clock_m:.3f}", f"{clock_m - first_m:+.3f}"))
    yield "RECEIVER CLOCK, for each band"
    yield from table(("band", "bias\nm", "offset\nm"), rows)


def _left_out(fix: Fix) -> Iterator[str]:
    rows = [
        (
            view.name,
            "" if view.elevation_deg is None else f"{view.elevation_deg:.1f}",
            "" if view.cn0_dbhz is None else f"{view.cn0_dbhz:.0f}",
            view.why_not,
            WHY_NOT.get(view.why_not, ""),
        )
        for view in fix.sky
        if view.why_not
    ]
    if rows:
        yield "LEFT OUT"
        yield from table(("sat", "elevation\ndeg", "C/N0\ndB-Hz", "why", ""), rows, text=(0, 3, 4))


def _iterations(estimate: Estimate) -> Iterator[str]:
    used = estimate.used
    satellites_m, pseudoranges_m = estimate.observables.satellite_ecef_m[used], on_one_clock(estimate)[0][used]
    last = Root(np.zeros(3), 0.0)
    rows: list[tuple[str, ...]] = [("start", "0", "0", "0", "0", "", "")]
    try:
        for count, root in enumerate(iterates(satellites_m, pseudoranges_m, last, estimate.weights[used]), 1):
            rms_m = math.sqrt((root.residuals_m(satellites_m, pseudoranges_m) ** 2).mean())
            numbers = (*root.position_m, root.bias_m, math.dist(root.position_m, last.position_m), rms_m)
            rows.append((str(count), *(f"{number:.3f}" for number in numbers)))
            last = root
    except SolveError as why:
        rows.append(("stop", str(why)))
    yield "ITERATIONS of weighted least squares, from the Earth's centre, with the clock offsets removed"
    yield from table(("iteration", "x\nm", "y\nm", "z\nm", "clock\nm", "step\nm", "rms residual\nm"), rows)


def _dops(fix: Fix) -> Iterator[str]:
    if dop := fix.dop:
        yield "DILUTION OF PRECISION"
        yield f"GDOP {dop.gdop:.2f}  PDOP {dop.pdop:.2f}  HDOP {dop.hdop:.2f}  VDOP {dop.vdop:.2f}  TDOP {dop.tdop:.2f}"


def _solvers(estimate: Estimate, fix: Fix, solver: str) -> Iterator[str]:
    own = solver if fix.mode is Mode.THREE_D and fix.quality is Quality.SINGLE else f"{fix.mode}, {fix.quality}"
    answers: dict[str, Estimate | str] = {f"{own} (the fix)": estimate}
    answers |= {name: comparison.attempt(each, estimate.observables) for name, each in comparison.snapshot_solvers()}
    rows = [
        [name, answer] if isinstance(answer, str) else [name, *_answer(answer, estimate)]
        for name, answer in answers.items()
    ]
    yield "SOLVERS, with their distance from the fix"
    place = ("latitude\ndeg", "longitude\ndeg", "height\nm", "clock\nm")
    yield from table(("solver", "sats", *place, "east\nm", "north\nm", "up\nm", "accuracy\nm"), rows)


def _answer(answer: Estimate, published: Estimate) -> list[str]:
    lat_deg, lon_deg, height_m = ecef_to_geodetic(answer.ecef_m.tolist())
    return [
        str(len(set(answer.observables.selection.satellite_index[answer.used].tolist()))),
        f"{lat_deg:.8f}",
        f"{lon_deg:.8f}",
        f"{height_m:.3f}",
        f"{on_one_clock(answer)[1]:.3f}",
        *(f"{axis:+.2f}" for axis in answer.offset_enu_m - published.offset_enu_m),
        f"{answer.accuracy.horizontal_m:.2f}" if answer.accuracy else "",
    ]
