import numpy as np
import pytest

from gce.cosmo.domains import dealt_out


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_even_work_gives_each_rank_one_run_of_the_curve(ranks):
    assert np.array_equal(dealt_out(np.ones((20 * ranks, 3)), ranks), np.repeat(np.arange(ranks), 20))


def test_each_kind_of_load_is_shared_even_if_it_lies_in_one_half_of_the_curve():
    loads = np.column_stack([np.repeat([[1.0, 0.0], [0.0, 1.0]], 32, axis=0), np.full(64, 0.25)])
    owners = dealt_out(loads, 2)
    assert loads[owners == 0].sum(axis=0) / loads.sum(axis=0) == pytest.approx(0.5, abs=0.05)
    assert np.count_nonzero(np.diff(owners)) <= 4


def test_no_rank_is_left_without_a_piece():
    loads = np.array([[1e6, 1.0], [1.0, 1.0], [1.0, 1.0], [1.0, 1.0], [1e6, 1.0]])
    assert set(dealt_out(loads, 4)) == {0, 1, 2, 3}


def test_a_halo_stays_on_one_rank_if_the_others_can_balance_it():
    is_in_halo = (np.arange(63) >= 22) & (np.arange(63) < 41)  # twenty pieces, across the middle of the curve
    owners = dealt_out(np.ones((64, 3)), 2, is_in_halo)
    assert len(set(owners[22:42])) == 1 and np.bincount(owners).tolist() == [32, 32]
