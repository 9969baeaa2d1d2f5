"""Other detectors on the same cases. Each needs its own package, which the product does not."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.accuracy.scenarios import Values
from benchmarks.accuracy.targets import Alarm, Detector

_WARM_UP = 50


def _standardised(values: Values, first: int) -> list[float]:
    return ((values - values[:first].mean()) / (values[:first].std() or 1.0)).tolist()


def _river(name: str, values: Values) -> Iterator[Alarm]:
    """With defaults. River gives no onset, so the time of the alarm stands in."""
    from river import drift

    detector = getattr(drift, name)()
    for i, value in enumerate(_standardised(values, 100)):
        detector.update(value)
        if detector.drift_detected:
            yield Alarm(i, i)


def _restarting(first_alarm: Callable[[Values], Alarm | None], values: Values) -> Iterator[Alarm]:
    start = 0
    while len(values) - start > _WARM_UP and (alarm := first_alarm(values[start:])):
        yield Alarm(start + alarm.change_index, start + alarm.detected_index)
        start += alarm.detected_index + 1


def _focus(values: Values) -> Alarm | None:
    from changepoint_online import Focus, Gaussian

    detector = Focus(Gaussian())
    for i, value in enumerate(_standardised(values, _WARM_UP)):
        detector.update(value)
        if i >= _WARM_UP and detector.statistic() >= 20:
            return Alarm(detector.changepoint()["changepoint"], i)
    return None


def _np_focus(values: Values) -> Alarm | None:
    from changepoint_online import NPFocus

    shares = [0.05, 0.2, 0.4, 0.6, 0.8, 0.95]
    detector = NPFocus(np.quantile(values[:_WARM_UP], shares).tolist())
    for i, value in enumerate(values.tolist()):
        detector.update(value)
        statistics = detector.statistic()
        if i >= _WARM_UP and (sum(statistics) >= 55 or max(statistics) >= 18):
            return Alarm(detector.changepoint()["changepoint"], i)
    return None


def _otava(values: Values) -> Iterator[Alarm]:
    """With defaults. It sees the whole series at once, so it has no delay."""
    from otava.analysis import compute_change_points
    from otava.series import AnalysisOptions

    options = AnalysisOptions()
    changes, _ = compute_change_points(
        values.tolist(), options.window_len, options.max_pvalue, options.min_magnitude
    )
    for change in changes:
        # Its onset may be a little early, which must not count as an alarm before the change.
        yield Alarm(change.index, change.index + 30)


def _each(alarms: Callable[[Values], Iterator[Alarm]]) -> Detector:
    return lambda cases: [list(alarms(case.values)) for case in cases]


PEERS: dict[str, Detector] = {
    "adwin": _each(lambda values: _river("ADWIN", values)),
    "page-hinkley": _each(lambda values: _river("PageHinkley", values)),
    "focus": _each(lambda values: _restarting(_focus, values)),
    "np-focus": _each(lambda values: _restarting(_np_focus, values)),
    "otava": _each(_otava),
}
