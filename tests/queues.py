"""Queues, strategies and checks that several test files share."""

import math

from hypothesis import strategies as st

import queuesim as qs

DEMO = qs.Queue(
    servers=100,
    arrival_rate=120,
    service=qs.lognormal(mean=1, scv=2),
    patience=qs.exponential(mean=5),
)
BANK_PATIENCE = qs.hyperexponential(probs=[0.98, 0.02], means=[1000, 6])
ENGINES = ["simpy", "fast"]


def erlang_a(servers, rate, patience, service=1):
    return qs.Queue(
        servers=servers,
        arrival_rate=rate,
        service=qs.exponential(mean=service),
        patience=None if patience is None else qs.exponential(mean=patience),
    )


def call_centre(scv, servers=210):
    service = qs.lognormal(mean=230, scv=scv)
    return qs.Queue(servers=servers, arrival_rate=1, service=service, patience=BANK_PATIENCE)


def agrees(measure, truth):
    """Within four standard errors: a half-width is a little over two."""
    return abs(measure.value - float(truth)) <= 2 * measure.half_width


def tied_customers(step=1.0, shortest=0):
    """Small runs on a coarse grid of times, so that ties are everywhere."""
    arrival = st.integers(0, 12).map(lambda k: k * step)
    service = st.integers(shortest, 5).map(lambda k: k * step)
    patience = st.one_of(st.integers(0, 5).map(lambda k: k * step), st.just(math.inf))
    return st.lists(st.tuples(arrival, service, patience), min_size=1, max_size=18)


schedules = st.dictionaries(st.integers(0, 16), st.integers(0, 3), min_size=1, max_size=5).map(
    lambda levels: qs.Schedule(times=sorted(levels), servers=[levels[t] for t in sorted(levels)])
)
