"""Where the real recordings and the real peers are, and skips with a reason where they are not."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LOGS = Path(os.environ.get("GPSD_LITE_LOGS", ROOT.parent / "shared" / "logs"))


def real_log(name, folder=None):
    """A recording in LOGS, or in the folder of that name beside it: surveyed, field or corrections.

    Where CI has the folder, a missing recording is a failure: a skip would hide a misspelt name for ever.
    """
    path = (LOGS.parent / folder if folder else LOGS) / name
    if not path.is_file():
        if os.environ.get("CI") and path.parent.is_dir():
            pytest.fail(f"{name} is not in {path.parent}")
        pytest.skip(f"{name} is not in {path.parent}: set GPSD_LITE_LOGS to a folder of real recordings")
    return path


def peer(program):
    """The path of a program we did not write. CI installs them all, so there a missing one is a failure."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path
