"""Matplotlib axes that the report and the plan share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure


def sky_axes(figure: Figure, *place: Any) -> Any:
    """Plot azimuth in radians against degrees from the zenith."""
    axes: Any = figure.add_subplot(*place, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    axes.set_rgrids((30, 60), ("60°", "30°"), color="#8a8f98", fontsize=7)
    axes.set_thetagrids((0, 90, 180, 270), "NESW")
    axes.set_ylim(0, 90)
    return axes


def label_times(axes: Any) -> None:
    locator: Any = AutoDateLocator(tz="UTC")  # type: ignore[no-untyped-call]
    formatter = ConciseDateFormatter(locator, tz="UTC")  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter, label_text="UTC")
