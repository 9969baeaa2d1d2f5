"""Coverage-guided fuzzing of the wire decoders. Needs `pip install atheris`.

    python -m benchmarks.fuzz_wire -max_total_time=300

Options go to libFuzzer. An input's first byte picks the decoder. The corpus grows in .fuzz_cache.
An input that fails is written to `crash-*`; add it to `AWKWARD` in tests/formats/test_wire_fuzz.py.
"""

import os
import sys
from pathlib import Path

import atheris

# numba cannot compile instrumented bytecode, so kernels get bounds checks instead.
KERNEL_MODULES = [
    "entrowatch.formats.json_size",
    "entrowatch.formats.protobuf_wire",
    "entrowatch.formats.otlp.request",
    "entrowatch.formats.remote_write.scan",
]


def fuzz(scratch: Path) -> None:
    os.environ.update(NUMBA_BOUNDSCHECK="1", ENTROWATCH_CACHE_DIR=str(scratch / "kernels"))
    import entrowatch  # noqa: F401 - loaded first, so that the detector stays uninstrumented

    with atheris.instrument_imports(include=["entrowatch"], exclude=KERNEL_MODULES):
        from tests.support.wire import CHECKS
        from tests.support.wire_samples import SAMPLES

    corpus = scratch / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for index, name in enumerate(CHECKS):
        for number, sample in enumerate(SAMPLES[name]):
            CHECKS[name](sample)
            (corpus / f"{name}-{number}").write_bytes(bytes([index]) + sample)
    checks = list(CHECKS.values())

    def check(data: bytes) -> None:
        if data:
            checks[data[0] % len(checks)](data[1:])

    atheris.Setup([*sys.argv, str(corpus)], check)
    atheris.Fuzz()


if __name__ == "__main__":
    fuzz(Path(".fuzz_cache").resolve())
