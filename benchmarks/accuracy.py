"""How far each formula is from simulation, over random queues. It draws figures/accuracy.png."""

import argparse
import json
import math
from pathlib import Path

import numpy as np

import queuesim as qs
from queuesim.theory.methods import markovian

METHODS = {
    "fluid": "fluid",
    "diffusion": "diffusion",
    "erlang-a": "markovian",
    "refined": "refined",
}
MEASURES = ["service_level", "abandonment", "wait_mean"]
HALF_WIDTH, MOST_CUSTOMERS = 0.0025, 6e7  # for the simulated service level


def random_queue(rng):
    def log_uniform(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    servers, load = round(log_uniform(5, 1000)), rng.uniform(0.9, 1.5)
    arrival_scv = rng.choice([0.5, 1.0, 1.0, 2.0])
    family = qs.lognormal if rng.random() < 2 / 3 else qs.gamma
    service, mean = family(mean=1, scv=log_uniform(0.25, 5)), log_uniform(0.5, 10)
    shapes = [
        qs.exponential(mean=1),
        qs.erlang(mean=1, k=2),
        qs.uniform(low=0, high=2),
        qs.lognormal(mean=1, scv=1),
        qs.hyperexponential(probs=[0.9, 0.1], means=[1, 0.03]),
        qs.hazard(breaks=[0.5], rates=[0.2, 2]),  # a delay announcement
    ]
    shape = shapes[rng.integers(len(shapes))]
    return qs.Queue(
        servers=servers,
        interarrival=qs.gamma(mean=1 / (load * servers), scv=arrival_scv),
        service=service,
        patience=shape.scaled(mean / shape.mean),
    )


def delay(queue):
    """A typical wait, where the service level is most sensitive."""
    return qs.solve(markovian(queue), "exact")["virtual_wait_mean"].value


def simulated(queue, seed, workers):
    options = {"within": delay(queue), "workers": workers, "start": "equilibrium"}
    result = qs.estimate(queue, seed=seed, **options)
    pilot = result.details
    more = ((result["service_level"].half_width or 0) / HALF_WIDTH) ** 2
    more = min(more, MOST_CUSTOMERS / pilot["customers"])
    if more > 1:
        horizon = pilot["warmup"] + more * (pilot["horizon"] - pilot["warmup"])
        result = qs.estimate(queue, seed=seed, horizon=horizon, **options)
    return {name: result[name].to_dict() for name in MEASURES}


def errors(queue, truth, method):
    """Points for the two fractions, per cent for the mean wait, and whether it warned."""
    try:
        result = qs.solve(queue, method, within=delay(queue))
    except qs.NotApplicable:
        return [np.nan] * 4
    gaps = [100 * abs(result[name].value - truth[name]["value"]) for name in MEASURES]
    return [*gaps[:2], gaps[2] / truth["wait_mean"]["value"], bool(result.warnings)]


def draw(found, path):
    ax = qs.plots.panels()
    for method, concept in METHODS.items():
        gaps = found[method][:, 0]
        label = "Erlang A" if method == "erlang-a" else method
        ax.ecdf(np.maximum(gaps[~np.isnan(gaps)], 0.01), label=label, **qs.plots.line(concept))
    ax.axvline(2, label="2 points", **qs.plots.line("guide"))
    ax.set(xscale="log", xlim=(0.01, 100), ylim=(0, 1.02))
    ax.xaxis.set_major_formatter("{x:g}")
    title = f"Error against simulation, in {len(gaps)} random queues"
    qs.plots.finish(ax, "error in the service level (points)", "share of queues within it", title)
    qs.plots.save(ax, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queues", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a file that keeps the simulations between runs")
    parser.add_argument("--figure", default=Path(__file__).parents[1] / "figures" / "accuracy.png")
    options = parser.parse_args()

    rng = np.random.default_rng(options.seed)
    queues = [random_queue(rng) for _ in range(options.queues)]
    known = (
        json.loads(options.cache.read_text()) if options.cache and options.cache.exists() else {}
    )
    for number, queue in enumerate(queues):
        if repr(queue) not in known:
            known[repr(queue)] = simulated(queue, 1000 * options.seed + number, options.workers)
            if options.cache:
                options.cache.write_text(json.dumps(known))
    truths = [known[repr(queue)] for queue in queues]
    found = {
        method: np.array([errors(*pair, method) for pair in zip(queues, truths, strict=True)])
        for method in METHODS
    }

    rows = []
    for method, table in found.items():
        table = table[~np.isnan(table[:, 0])]
        cells = [
            " / ".join(f"{x:.2f}" for x in np.percentile(c, [50, 95, 100])) for c in table.T[:3]
        ]
        rows.append([method, len(table), *cells])
    header = ["method", "queues", "service level (points)", "abandonment (points)", "mean wait (%)"]
    print("Median / 95th percentile / worst error\n")
    print(qs.Table(header, rows).to_markdown())
    noise = [100 * (truth["service_level"]["half_width"] or 0) for truth in truths]
    print(f"\nSimulated half-widths: median {np.median(noise):.2f} points, worst {max(noise):.2f}.")
    gaps, warned = found["refined"][:, 0], found["refined"][:, 3] == 1
    print(
        f"Refined is off by over 2 points in {np.sum(gaps > 2)} queues, and warns in "
        f"{np.sum(warned & (gaps > 2))} of them. It warns in {warned.sum()} in all; its worst "
        f"without a warning is {gaps[~warned].max():.2f}."
    )
    draw(found, options.figure)


if __name__ == "__main__":
    main()
