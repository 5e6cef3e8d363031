import csv

from gpsd_lite.formats.csv import document
from gpsd_lite.gnss.fix import (
    Accuracy,
    Baseline,
    Clock,
    FixWarning,
    Integrity,
    IntegrityState,
    Reason,
    WarningReason,
    no_fix,
)
from tests.views import made_up_fix


def test_a_full_fix_fills_every_column_but_those_of_trouble():
    fix = made_up_fix(
        clock=Clock(-0.004, 1.9e-7),
        integrity=Integrity(IntegrityState.OK, ("G07", "E11"), 9.5, 16.0),
        baseline=Baseline((1.0, 2.0, 3.0), 0.0, 8.5, 7),
        accuracy=Accuracy(1.0, 2.0, 0.3, 0.01, 2e-8),
        heading_deg=26.6,
        pitch_deg=53.3,
        corrections="has",
    )
    [row] = csv.DictReader(document([fix]))
    assert [name for name, cell in row.items() if not cell] == ["base_problem", "reason", "warnings"]
    assert (row["time"], row["lat_deg"], row["velocity_north_mps"]) == ("2024-03-09T12:00:00.000Z", "-33.5", "-4.0")
    assert (row["clock_drift"], row["excluded"], row["baseline_up_m"]) == ("0.00000019", "G07 E11", "3.0")


def test_warnings_are_given_by_their_codes():
    warnings = FixWarning(WarningReason.JAMMING, "Move it, now."), FixWarning(WarningReason.BASE_LATE, "")
    [row] = csv.DictReader(document([made_up_fix(warnings=warnings)]))
    assert row["warnings"] == "jamming base_late"


def test_what_is_unknown_is_empty():
    [row] = csv.DictReader(document([no_fix(Reason.NO_RECEIVER, '=cmd|"x",y')]))
    assert {name: cell for name, cell in row.items() if cell != ""} == {"mode": "none", "reason": "no_receiver"}
