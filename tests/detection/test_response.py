import numpy as np

from entrowatch import normalized_entropy
from entrowatch.detection.response import paper_response
from tests.support.signals import stepped


def entropy_of(values):
    return np.concatenate([np.full(99, np.nan), normalized_entropy(values)])


ENTROPY = entropy_of(stepped(700, (300, 30)))


def test_the_response_starts_at_the_step_and_lasts_about_a_window():
    response = paper_response(ENTROPY, 300, 100)
    assert (response.start, response.duration, response.ended) == (300, 99, True)
    assert response.extremum == ENTROPY[200:401].min() == ENTROPY[response.extremum_index]


def test_a_response_in_progress_gives_its_duration_so_far():
    response = paper_response(ENTROPY[:320], 300, 100)
    assert (response.duration, response.ended) == (20, False)


def test_there_is_none_without_a_move_or_a_full_window():
    assert paper_response(entropy_of(np.arange(500.0)), 300, 100) is None
    assert paper_response(ENTROPY, 50, 100) is None
