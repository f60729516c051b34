"""Ranks of run times of which some are known only to exceed a bound."""

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints


def censored_percentiles(times: Floats, ended: Bools, groups: Ints) -> Floats:
    """Each run's expected mid-rank in its own group, from 0 to 100. An `ended` run's time is a lower bound.

    These are the scores of the Peto-Peto test. With no run ended, they are the ordinary mid-ranks.
    """
    scores = np.empty(len(times))
    order = groups.argsort(kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        scores[own] = _percentiles(times[own], ended[own])
    return scores


def _percentiles(times: Floats, ended: Bools) -> Floats:
    _, place, counts = np.unique(times, return_inverse=True, return_counts=True)
    finishing = np.bincount(place, weights=~ended)
    still_running = counts[::-1].cumsum()[::-1]
    # Kaplan and Meier's estimate of the share of runs that outlast each time.
    after = np.cumprod(1 - finishing / still_running)
    before = np.append(1.0, after[:-1])
    # A run that was ended is as likely to lie anywhere among those that outlast its bound.
    slower = np.where(ended, after[place] / 2, (before + after)[place] / 2)
    return 100 * (1 - slower)
