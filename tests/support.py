"""Where the real recordings and the real peers are, and skips with a reason where they are not."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LOGS = Path(os.environ.get("GPSD_LITE_LOGS", ROOT.parent / "shared" / "logs"))


def real_log(name):
    if not (LOGS / name).is_file():
        pytest.skip(f"{name} is not in {LOGS}: set GPSD_LITE_LOGS to a folder of real recordings")
    return LOGS / name


def peer(program):
    """The path of a program we did not write. CI installs them all, so there a missing one is a failure."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path
