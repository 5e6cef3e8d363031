"""Picks the command, and turns whatever ends it into one line and an exit status."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from gpsd_lite.config.values import suggest
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.version import __version__

#: Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`, imported only when chosen.
COMMANDS = {
    "run": "the daemon: a receiver in, fixes out",
    "replay": "solve a recording at full speed",
    "demo": "the daemon on a simulated receiver",
    "simulate": "write a simulated log, or be a receiver on a pseudo-terminal",
    "doctor": "check port, receiver, link, broker and sockets",
    "explain": "work through one epoch of a recording",
    "plan": "satellites and DOP ahead, for a place",
    "report": "a page of plots from a recording",
    "rinex": "convert a recording to RINEX 3",
}
FAILED, WRONG_USE = 1, 2

# Threads cost more than they give on matrices this small. BLAS reads these once, when numpy is imported.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_LARGE_BLOCK_BYTES = 2 << 20
_NEGATIVE = re.compile(r"-\.?\d")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ConfigError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that either signal unwinds and tidies up
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        if sys.stdout:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 0
    except BrokenPipeError:  # `| head` has seen enough
        _discard_output()
        return 0
    except GpsdLiteError as error:
        return _fail(str(error), WRONG_USE if isinstance(error, ConfigError) else FAILED)
    except OSError as error:
        _discard_output()
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error), FAILED)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _fail(f"internal error, {error!r}: please report it, with what PYTHONDEVMODE=1 then prints", FAILED)
    return status


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else ""
    if name not in COMMANDS:
        if name.startswith("-"):
            _overview().parse_known_args(words)  # --help and --version end here
        problem = f"there is no command {name!r}{suggest(name, COMMANDS)}" if name else "a command is needed"
        raise ConfigError(f"{problem}: choose from {', '.join(COMMANDS)}")
    gc.disable()  # modules live for ever: collections that walk them find nothing, and may fall in mid-epoch
    command = importlib.import_module(f"gpsd_lite.cli.{name}")
    gc.freeze()
    gc.enable()
    # Once so large a block has been freed, glibc keeps smaller ones for reuse. Otherwise it returns the PPP filter's
    # matrices to the kernel at every update, which adds a twentieth to its time. The block itself is never touched.
    bytes(_LARGE_BLOCK_BYTES)
    parser = _Parser(prog=f"gpsd-lite {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    args, unknown = parser.parse_known_args(_bind_negative_values(words[1:]))
    if unknown:
        word = next((word.partition("=")[0] for word in unknown if word.startswith("--")), unknown[0])
        flags = re.findall(r"--[a-z][a-z-]+", parser.format_help())
        parser.error(f"unknown flag {word}{suggest(word, flags)}" if word[:1] == "-" else f"unexpected {word!r}")
    status: int = command.run(args)
    return status


def _overview() -> _Parser:
    parser = _Parser(
        prog="gpsd-lite",
        usage="gpsd-lite COMMAND [--help] ...",
        description="Computes its own fix from a u-blox receiver's raw measurements.\n\ncommands:\n"
        + "\n".join(f"  {name:10}{job}" for name, job in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gpsd-lite {__version__}")
    return parser


def _bind_negative_values(words: list[str]) -> list[str]:
    """argparse takes the value in `--position -33.8,151.2,40` for a flag, unless an equals sign binds it."""
    bound: list[str] = []
    for word in words:
        if bound and _NEGATIVE.match(word) and re.fullmatch(r"--[a-z-]+", bound[-1]):
            bound[-1] += f"={word}"
        else:
            bound.append(word)
    return bound


def _fail(message: str, status: int) -> int:
    print("gpsd-lite:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def _discard_output() -> None:
    """If standard output is what failed, keep Python from trying it again, noisily, on the way out."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
