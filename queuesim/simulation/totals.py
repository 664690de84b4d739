"""From sums over customers and integrals over time to the named measures.

Totals add up across blocks, batches and replications, which measures do not.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.numerics import Array
from queuesim.timetable import Schedule
from queuesim.trace import Trace

if TYPE_CHECKING:
    from queuesim.simulation.run import Run

Totals = dict[str, Any]
Tails = Mapping[str, Sequence[float]]
# The traces that have a mean and a variance, and the names that their measures go by.
MOMENTS = {"virtual_wait": "virtual_wait", "queue_length": "queue", "in_system": "in_system"}
RATIOS = {
    "abandonment": ("abandoned", "arrivals"),
    "wait_probability": ("delayed", "arrivals"),
    "wait_mean": ("waited", "arrivals"),
    "utilization": ("busy", "on_duty"),
    "service_level": ("served_in_time", "arrivals"),
    "effective_abandonment": ("abandoned_late", "late"),
}


def tail_name(trace: str, level: float) -> str:
    return f"{trace} > {level:.10g}"


def totals_of_customers(wait: Array, abandoned: Array, within: float | None) -> Totals:
    totals = {
        "arrivals": len(wait),
        "abandoned": np.count_nonzero(abandoned),
        "delayed": np.count_nonzero((wait > 0) | abandoned),
        "waited": wait.sum(),
    }
    if within is not None:
        late = wait > within
        totals["late"] = np.count_nonzero(late)
        totals["abandoned_late"] = np.count_nonzero(late & abandoned)
        totals["served_in_time"] = len(wait) - np.count_nonzero(late | abandoned)
    return totals


def totals_of_run(
    run: "Run", edges: Array, within: float | None, tails: Tails | None = None
) -> Totals:
    """Totals for each stretch between the edges. A customer counts where they arrive."""
    record = run.record
    firsts = np.searchsorted(record.arrival, edges)
    firsts[-1] = np.searchsorted(record.arrival, edges[-1], side="right")
    firsts = np.maximum(firsts, record.initial)
    abandoned, stretches = record.abandoned, []
    for k in range(len(edges) - 1):
        own = slice(firsts[k], firsts[k + 1])
        totals = totals_of_customers(record.wait[own], abandoned[own], within)
        if edges[k + 1] > edges[k]:
            totals |= _integrals(run, edges[k], edges[k + 1], tails or {})
        stretches.append(totals)
    return stacked(stretches)


def _integrals(run: "Run", start: float, end: float, tails: Tails) -> Totals:
    busy = run.busy.between(start, end)
    time = end - start
    totals = {"time": time, "busy": time * busy.mean(), "on_duty": _on_duty(busy, run.servers)}
    for name in MOMENTS:
        if name == "virtual_wait" and run.record.offered_start is None:
            continue
        trace = getattr(run, name).between(start, end)
        with np.errstate(invalid="ignore"):  # W is infinite once a schedule has closed for good
            mean = trace.mean()
            totals[name] = time * mean
            totals[f"{name}²"] = time * (trace.variance() + mean**2)
        for level in tails.get(name, ()):
            totals[tail_name(name, level)] = time * trace.tail(level)
    return totals


def _on_duty(busy: Trace, servers: int | Schedule) -> float:
    """Server time on duty. One who finishes a call after their shift is still on duty."""
    if not isinstance(servers, Schedule):
        return servers * (busy.end - busy.start)
    times = np.union1d(busy.pieces()[0], np.clip(servers.times, busy.start, busy.end))
    return float(np.sum(np.maximum(busy(times[:-1]), servers(times[:-1])) * np.diff(times)))


def stacked(parts: Sequence[Totals]) -> Totals:
    """Several sets of totals as one, with a new first axis."""
    return {name: np.array([part[name] for part in parts], dtype=float) for name in parts[0]}


def measures_of(totals: Totals) -> dict[str, Array]:
    """Every measure that the totals allow; NaN where it would be 0/0."""
    measures = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, (part, whole) in RATIOS.items():
            if part in totals:
                measures[name] = totals[part] / totals[whole]
        for trace, name in MOMENTS.items():
            if trace in totals:
                mean = measures[f"{name}_mean"] = totals[trace] / totals["time"]
                variance = totals[f"{trace}²"] / totals["time"] - mean**2
                measures[f"{name}_variance"] = np.maximum(variance, 0.0)
        measures |= {name: totals[name] / totals["time"] for name in totals if " > " in name}
    if "utilization" in measures:
        measures["utilization"] = np.minimum(measures["utilization"], 1.0)  # rounding only
    return measures
