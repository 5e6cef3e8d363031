from pathlib import Path

import numpy as np
import pyproj
import pytest

from gpsd_lite.models.geoid import undulation_m

PROJ_GRID = Path("/usr/share/proj/egm96_15.gtx")


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "expected_m"),
    [
        (0, 0, 17.16),
        (48.14, 11.58, 45.53),
        (38.628155, -90.220845, -31.61),
        (38.628155, 269.779155, -31.61),
        (-33.87, 151.21, 22.41),
        (4.75, 78.75, -106.99),
        (0, 179.9, 21.24),
        (90, 0, 13.61),
        (-90, 180, -29.53),
    ],
)
def test_values_of_projs_grid(lat_deg, lon_deg, expected_m):
    assert undulation_m(lat_deg, lon_deg) == pytest.approx(expected_m, abs=0.011)


def test_no_step_at_the_date_line():
    values_m = [undulation_m(-17.1, lon_deg) for lon_deg in (179.999999, 180, -180, -179.999999, -180 - 1e-14)]
    assert np.ptp(values_m) < 1e-4


@pytest.mark.skipif(not PROJ_GRID.exists(), reason="proj-data is not installed")
def test_proj_agrees_everywhere_to_the_half_centimetre_of_our_rounding():
    lats_deg, lons_deg = np.random.default_rng(0).uniform((-90, -180), (90, 180), (5000, 2)).T
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={PROJ_GRID} +multiplier=1")
    _, _, expected_m = shift.transform(lons_deg, lats_deg, np.zeros(5000))
    np.testing.assert_allclose(list(map(undulation_m, lats_deg, lons_deg)), expected_m, rtol=0, atol=0.0051)
