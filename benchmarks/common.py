"""What the benchmarks share: the demo's queue, and timing that is fair to every contender."""

import time

import queuesim as qs

QUEUE = qs.Queue(
    servers=100,
    arrival_rate=120,
    service=qs.lognormal(mean=1, scv=2),
    patience=qs.exponential(mean=5),
)


def best_costs(contenders, rounds=5):
    """Processor seconds a customer for each contender, a function that returns its customers.

    They take turns, and each keeps its best round, so that a busy spell favours nobody.
    """
    costs = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, contender in contenders.items():
            started = time.process_time()
            customers = contender()
            costs[name] = min(costs[name], (time.process_time() - started) / customers)
    return costs


def print_ratios(rows):
    print(qs.Table(["ratio", "measured", "aim"], [(a, f"{b:.3g}", c) for a, b, c in rows]))
