"""How often the default 95% intervals hold the exact Erlang A values, over seeded experiments."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import queuesim as qs

# name: servers, arrival rate, mean patience, and the service level's delay
CASES = {
    "underloaded": (20, 16, 2, 0.1),
    "critical": (100, 100, 1, 0.05),
    "overloaded": (100, 120, 1, 0.2),
    "very patient": (20, 24, 100, 18),
}


def experiment(queue, within, exact, seed):
    """For each measure: whether it is covered, or NaN if it says it has too few events."""
    result = qs.estimate(queue, within=within, seed=seed)
    covered = [np.nan if result[name].note else result[name].covers(exact[name]) for name in exact]
    return [*covered, bool(result.cautions)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    columns = []
    with ProcessPoolExecutor(options.workers) as pool:
        for servers, rate, patience, within in CASES.values():
            queue = qs.Queue(
                servers=servers,
                arrival_rate=rate,
                service=qs.exponential(mean=1),
                patience=qs.exponential(mean=patience),
            )
            exact = qs.solve(queue, "exact", within=within)
            one = partial(experiment, queue, within, exact)
            outcomes = np.array(list(pool.map(one, range(options.experiments), chunksize=10)))
            columns.append(
                [
                    "too few events" if np.isnan(c).mean() > 0.5 else f"{np.nanmean(c):.1%}"
                    for c in outcomes.T
                ]
            )
    names = [*exact, "(warned of a short run)"]
    print(qs.Table(["measure", *CASES], list(zip(names, *columns, strict=True))).to_markdown())


if __name__ == "__main__":
    main()
