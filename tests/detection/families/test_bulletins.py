"""What a series tells its family, and when."""

import numpy as np
import pytest

from entrowatch.detection.families.bulletins import YOUTH, of_series


@pytest.mark.parametrize("seed", range(20))
def test_each_promise_is_kept_and_each_mean_is_right(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.normal(size=300), rng.choice([1, 1, 1, 8, 15, 60], 300))
    said = of_series(f"s{seed}", np.arange(len(values)), values, rng.choice([10, 100]), False)
    assert said["age"][0] == 1 and (said["time"] == said["age"] - 1).all()
    promised = said["age"] + said["next_in"]
    assert np.isin(promised[promised <= len(values)], said["age"]).all()
    for field, points in (("mean", 10), ("latest", 5)):
        means = [values[max(age - points, 0) : age].mean() for age in said["age"].tolist()]
        assert said[field] == pytest.approx(means)


def test_a_series_that_stands_still_says_so_rarely():
    said = of_series("s", np.arange(4000), np.full(4000, 0.1), 100, False)
    assert (said["mean"] == 0.1).all() and said["is_still"].all()
    assert np.count_nonzero(said["age"] > YOUTH) == 90
