"""Fuzz the decoders and the solver with atheris (pip install atheris).

    python tools/fuzz.py TARGET [libFuzzer flags]     such as: ubx -max_total_time=60
    python tools/fuzz.py TARGET crash-FILE            runs one input again

The targets are in tests/fuzzing.py: framer, ubx, rtcm, rtcm-base, rtk, rinex, rinex-nav and archive. Their first inputs
come from the simulator, and each change to a log is given good checksums and parity. An input fails if anything raises
or warns, if a fix is not strict JSON, or if it takes over 20 s. libFuzzer then writes it to the current folder. The
targets sbas, has, ssr and precise are in tests/fuzzing_corrections.py, and start from the simulator's corrections.
"""

import importlib
import os
import random
import sys
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[1]
# The engine would import these when it first needs them, and atheris would not watch them.
_IMPORTED_LATE = (
    "positioning.differential.rover",
    *(f"corrections.{name}" for name in ("corrected", "has", "precise", "sbas")),
    "inputs.ssr",
)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path.insert(0, str(ROOT))
    with atheris.instrument_imports(include=["gpsd_lite"]):
        for module in _IMPORTED_LATE:
            importlib.import_module(f"gpsd_lite.{module}")
        from tests.fuzzing import TARGETS
        from tests.fuzzing_corrections import CORRECTION_TARGETS

    targets = TARGETS | CORRECTION_TARGETS
    name, *flags = sys.argv[1:] or [""]
    if name not in targets:
        sys.exit(__doc__)
    target = targets[name]

    def mutate(data: bytes, max_size: int, seed: int) -> bytes:
        return target.mutate(data, random.Random(seed))[:max_size]

    # What a run finds is kept here, and the next goes on from it.
    corpus = ROOT / ".fuzz" / name
    corpus.mkdir(parents=True, exist_ok=True)
    (corpus.parent / ".gitignore").write_text("*\n")
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    inputs = [] if any(not flag.startswith("-") for flag in flags) else [str(corpus)]
    arguments = [sys.argv[0], "-timeout=20", "-max_len=100000", *flags, *inputs]
    atheris.Setup(arguments, target.check, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
