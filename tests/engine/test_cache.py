"""The cache of fits, and the limit on threads."""

import pickle

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

from nnscit.engine.cache import ALWAYS_KEPT, FitCache
from nnscit.many.threads import one_thread


def made_for(cache, keys):
    """Ask for items of 80 bytes, and return the keys of those that had to be made."""
    made = []
    for key in keys:
        cache.get(key, lambda key=key: made.append(key) or np.zeros(10))
    return "".join(made)


def test_the_item_used_longest_ago_goes_first():
    cache = FitCache(budget=320)
    assert made_for(cache, "abcdaeab") == "abcdeb"
    assert cache.nbytes == 320


def test_one_test_is_kept_whatever_its_size():
    cache = FitCache(budget=0)
    assert made_for(cache, "zayzbyzcy") == "zaybc"
    assert cache.nbytes == 80 * ALWAYS_KEPT


def test_fits_are_not_pickled():
    cache = FitCache(budget=800)
    made_for(cache, "ab")
    copy = pickle.loads(pickle.dumps(cache))
    assert (copy.budget, copy.nbytes, made_for(copy, "a")) == (800, 0, "a")


def threads():
    blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    return blas, torch.get_num_threads()


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    with threadpool_limits(2, "blas"):
        torch.set_num_threads(2)
        yield
        torch.set_num_threads(before)


@pytest.mark.usefixtures("two_threads")
def test_threads_are_restored_by_the_last_of_overlapping_users():
    first, second = one_thread(with_torch=False), one_thread(with_torch=True)
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert threads() == ({1}, 1)
    assert threads() == ({2}, 2)
