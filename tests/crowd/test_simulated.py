import numpy as np
import pytest

from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.errors import InputError

GOLD = np.tile([SAME, DIFFERENT], 2000)


def test_each_worker_errs_at_the_rate_and_independently():
    wrong = SimulatedCrowd(3, 0.25, seed=0).answer(GOLD) != GOLD[:, None]
    assert wrong.mean(axis=0) == pytest.approx([0.25] * 3, abs=0.02)
    assert wrong[:, :2].all(axis=1).mean() == pytest.approx(0.25**2, abs=0.015)


def test_what_the_gold_cannot_judge_is_answered_unsure():
    assert (SimulatedCrowd(5, 0.5, seed=0).answer(np.full(9, UNSURE)) == UNSURE).all()


def test_the_seed_decides_the_votes_whatever_the_batches():
    whole, crowd = SimulatedCrowd(5, 0.2, seed=1).answer(GOLD), SimulatedCrowd(5, 0.2, seed=1)
    assert (np.vstack([crowd.answer(GOLD[:7]), crowd.answer(GOLD[7:])]) == whole).all()
    assert (SimulatedCrowd(5, 0.2, seed=2).answer(GOLD) != whole).any()


@pytest.mark.parametrize("options", [(0, 0.1, 0), (5, 15, 0), (5, float("nan"), 0), (5, 0.1, -1)])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="Give"):
        SimulatedCrowd(*options)
