"""Shedding, on a model of a cell whose handsets share one queue."""

import random

import pytest

from ue_client.link.share import Share

HANDSETS = 40


@pytest.fixture
def shares(monkeypatch):
    chance = random.Random(0)
    monkeypatch.setattr(random, "SystemRandom", lambda: chance)
    return [Share(batches=1) for _ in range(HANDSETS)]


def run(shares, capacity, intervals, noise=0.0):
    """The shares on time and sent, over the second half.

    The queue serves `capacity` reports an interval, and a handset has one report in it at most.
    """
    chance, queue, on_time, sent = random.Random(1), [], 0, 0
    for t in range(intervals):
        waiting = [share for share, _ in queue]
        for share in chance.sample(shares, len(shares)):
            if share in waiting:
                continue
            if share.batches():
                queue.append((share, t))
            else:
                share.review(0, 0)
        served, queue = queue[:capacity], queue[capacity:]
        for share, interval in served:
            timely = interval == t and chance.random() >= noise
            share.review(1, int(timely))
            on_time, sent = on_time + timely * (t >= intervals / 2), sent + (t >= intervals / 2)
    return [count / (len(shares) * intervals / 2) for count in (on_time, sent)]


@pytest.mark.parametrize(("capacity", "least"), [(40, 1), (32, 0.55), (20, 0.3), (10, 0.1)])
def test_the_share_on_time_falls_with_the_capacity_and_most_of_that_is_used(
    shares, capacity, least
):
    on_time, sent = run(shares, capacity, 2000)
    assert on_time >= least
    assert sent >= 0.85 * capacity / HANDSETS


def test_without_shedding_the_same_queue_makes_every_report_late(shares, monkeypatch):
    monkeypatch.setattr(Share, "batches", lambda _: 1)
    assert run(shares, 20, 2000) == [0, 0.5]


def test_it_recovers_when_the_load_goes(shares):
    run(shares, 10, 1000)
    assert run(shares, 40, 800) == [1, 1]


@pytest.mark.parametrize(("noise", "least"), [(0.3, 1), (0.7, 0.85), (1, 0.85)])
def test_lateness_that_shedding_cannot_cure_costs_few_reports(shares, noise, least):
    assert run(shares, 40, 4000, noise)[1] >= least
