"""What the readings of a series say, where only its name says that it is a counter."""

import numpy as np
import pytest

from entrowatch.detection.counters import stretches

N = 2000
AT = np.arange(N)


def restarted(growth, *restarts):
    """A counter whose sender restarts just before each of these readings."""
    return np.concatenate([np.cumsum(part) for part in np.split(growth * 1.0, restarts)])


GAUGES = {
    "a count for each flush": (lambda rng: rng.poisson(1000, N), 25),
    "a small count": (lambda rng: rng.poisson(3, N), 100),
    "a count that is mostly 0": (lambda rng: rng.poisson(0.1, N), 300),
    "a random walk": (lambda rng: 5000 + rng.normal(0, 5, N).cumsum(), 40),
    "a smooth daily cycle": (lambda rng: 100 + 50 * np.sin(AT * 2 * np.pi / 288), 100),
    "a disk that fills": (lambda rng: 1e9 - 1e3 * AT, 10),
    "noise after a start from 0": (lambda rng: rng.normal(500, 5, N) * (AT > 0), 60),
    "constant for long": (lambda rng: 64 + rng.normal(0, 1, N) * (AT > 1000), 1030),
}
COUNTERS = {
    "steady": lambda rng: restarted(rng.poisson(50, N)),
    "restarts now and then": lambda rng: restarted(rng.poisson(50, N), 3, 300, 310, 900, 1500),
    "restarts every five readings": lambda rng: restarted(rng.poisson(50, N), *AT[5::5]),
    "a long crash loop": lambda rng: restarted(rng.poisson(50, N), *AT[500:800]),
    "rare ticks and daily restarts": lambda rng: restarted(rng.poisson(0.02, N), *AT[100::100]),
    "costly starts": lambda rng: restarted(rng.random(N) + 50 * (AT % 100 == 0), *AT[100::100]),
    "a sum over ten senders that restart in turn": lambda rng: sum(
        restarted(rng.poisson(50, N), 600 + 2 * sender) for sender in range(10)
    ),
}


@pytest.mark.parametrize("name", GAUGES)
def test_values_that_fall_and_rise_are_soon_a_gauge_for_good(name):
    generate, within = GAUGES[name]
    for seed in range(20):
        counter, gauge = stretches(generate(np.random.default_rng(seed)) * 1.0)
        assert (counter.counter, gauge.counter) == (True, False)
        assert counter.end == gauge.start <= within


@pytest.mark.parametrize("name", COUNTERS)
def test_a_counter_stays_one(name):
    for seed in range(20):
        assert stretches(COUNTERS[name](np.random.default_rng(seed))) == [(0, N, True)]


def test_a_counter_that_began_in_a_crash_loop_becomes_one_again():
    readings = restarted(np.random.default_rng(0).poisson(50, N), *range(1, 30))
    assert [stretch.counter for stretch in stretches(readings)] == [True, False, True]


def test_a_verdict_depends_on_no_later_reading():
    readings = np.random.default_rng(0).poisson(1000, 100) * 1.0
    switch = stretches(readings)[1].start
    verdicts = [stretches(readings[:end])[-1].counter for end in range(101)]
    assert verdicts == [end < switch for end in range(101)]
