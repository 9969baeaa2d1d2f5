"""Stage 2: how surprising the rest is."""

import numpy as np
import pytest

from entrowatch.detection.auto.evidence.gain import best_split
from tests.support.signals import every, noise


def total_entropy(inside):
    shares = np.array([inside.mean(), 1 - inside.mean()])
    return -len(inside) * sum(share * np.log(share) for share in shares if share)


@pytest.mark.parametrize("seed", range(5))
def test_the_gain_of_a_split_is_the_entropy_that_it_saves(seed):
    rng = np.random.default_rng(seed)
    bins = np.concatenate([rng.integers(0, 6, 150), rng.integers(3, 6, 40)])
    split = best_split(bins.astype(float), False)
    inside = (split.low <= bins) & (bins < split.high)
    before, after = inside[: -split.length], inside[-split.length :]
    saved = total_entropy(inside) - total_entropy(before) - total_entropy(after)
    assert split.gain == pytest.approx(saved)
    assert (split.low, split.high) == (0, 3)
    assert 30 <= split.length <= 55


def test_a_series_that_wanders_has_wider_bands_for_longer_blocks(watched):
    def growth(values):
        scales = watched(values, every(60, 20_000))[1]["evidence"]["scales"]
        return scales["level"]["usual_band"][2] / scales["level"]["usual_band"][0]

    assert growth(noise(20_000)) < 1 / 2.5 < 2.5 < growth(np.cumsum(noise(20_000)))


def test_an_incident_hardly_changes_the_band(watched):
    values = noise(5000)
    values[4700:4730] += 1000
    bands = [watched(each, every(60, 5000))[0].band[-1] for each in (values, noise(5000))]
    assert bands[0] == pytest.approx(bands[1], rel=0.15)


def test_a_shift_too_small_for_single_points_shows_in_the_means_of_blocks(watched):
    values = noise(200_000)
    values[180_000:] += 0.4
    (finding,) = watched(values, every(1, len(values)))[0].findings
    assert finding["change_index"] == pytest.approx(180_000, abs=1200)
    assert finding["new_level"] - finding["old_level"] == pytest.approx(0.4, abs=0.1)
