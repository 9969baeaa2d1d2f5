"""Stage 3: where a change began, and how it is told."""

import numpy as np
import pytest

from entrowatch import detect
from entrowatch.detection.auto.onset.shapes import fit_shapes
from tests.support.signals import every, noise

SINCE = np.maximum(np.arange(200) - 159, 0)


def test_a_step_a_ramp_and_a_line_each_fit_their_own_kind_best():
    step = fit_shapes(noise(200) + 5 * (SINCE > 0), 30, 100)
    assert step.step > step.ramp > step.line
    assert step.step_length == 40
    ramp = fit_shapes(noise(200) + 0.2 * SINCE, 30, 100)
    assert ramp.ramp > max(ramp.step, ramp.line)
    assert ramp.ramp_length == pytest.approx(40, abs=8)
    line = fit_shapes(noise(200) + 0.05 * np.arange(200), 30, 100)
    assert line.line == pytest.approx(line.ramp, rel=0.02)


@pytest.mark.parametrize(("interval", "words"), [(60, "by 2 a minute"), (1800, "by 4 an hour")])
def test_a_trend_is_told_in_time(interval, words):
    values = 0.001 * noise(700) + 2 * np.maximum(np.arange(700) - 500, 0)
    (event,) = detect(values, every(interval, 700))
    assert event.summary == f"value began to rise {words}"
    assert event.change_index == pytest.approx(501, abs=3)
