"""The optional dependencies, and the exact command that installs a missing one."""

from __future__ import annotations

import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from gpsd_lite.gnss.errors import GpsdLiteError

_MODULES = {"web": ("aiohttp", "prometheus_client"), "plots": ("matplotlib",)}


def has_extra(extra: str) -> bool:
    return all(find_spec(module) for module in _MODULES[extra])


def require_extra(extra: str, feature: str) -> None:
    if not has_extra(extra):
        raise GpsdLiteError(f"{feature} needs the {extra!r} extra; install it with: {install_command(extra)}")


def install_command(extra: str) -> str:
    """For this very interpreter. Given the name of what is already installed, pip fetches only the extra's parts."""
    from importlib.metadata import distributions

    installed = any(distributions(name="gpsd-lite"))
    project = "gpsd-lite" if installed else Path(__file__).resolve().parents[2]
    return shlex.join([sys.executable, "-m", "pip", "install", f"{project}[{extra}]"])
