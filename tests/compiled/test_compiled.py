import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction

from entrowatch.compiled import inlined, kernel
from entrowatch.compiled.notice import NOTICE
from tests.support.service import environment

COUNT_COMPILATIONS = """
import numpy as np
from entrowatch.compiled import notice
from entrowatch.detection.rates import rates
notice._QUIET_SECONDS = {quiet}
assert rates(np.array([0, 10**9]), np.array([1.0, 3.0]))[1] == 2
print(sum(rates.stats.cache_misses.values()))
"""


@inlined
def scaled(value, factor):
    return value * factor


@kernel
def weighted(values):
    return scaled(values[0], 2) + scaled(values[1], 3)


def start(folder, quiet=600):
    return subprocess.Popen(
        [sys.executable, "-c", COUNT_COMPILATIONS.format(quiet=quiet)],
        env=environment(ENTROWATCH_CACHE_DIR=str(folder)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_a_kernel_gets_machine_code_of_its_own_only_if_python_calls_it():
    assert weighted(np.array([1.0, 10.0])) == 32
    assert scaled.signatures == []
    assert scaled(2.0, 4) == 8
    assert len(scaled.signatures) == 1


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    outputs = [process.communicate() for process in [start(tmp_path) for _ in range(2)]]
    assert sorted(outputs) == [("0\n", ""), ("1\n", "")]


def test_a_slow_compilation_says_so_once(tmp_path):
    assert start(tmp_path, quiet=0).communicate() == ("1\n", NOTICE + "\n")


def test_numba_is_left_as_it_was_for_other_code():
    before = BaseFunction.get_call_type
    with pytest.raises(TypingError):
        weighted(1.0)
    assert BaseFunction.get_call_type is before
    assert numba.njit(lambda values: weighted(values) + 1)(np.array([1.0, 10.0])) == 33
