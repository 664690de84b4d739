"""Plan a real day: python benchmarks/day.py VOLUMES DATE. docs/day.md names the data used."""

import sys
import time

import numpy as np
from common import print_ratios

import queuesim as qs
from queuesim.paper.printed import call_centre

if __name__ == "__main__":
    demand = qs.read_volumes(sys.argv[1], date=sys.argv[2], notes=[])
    started = time.perf_counter()
    queue = call_centre(scv=3).replace(arrival_rate=demand)
    plan = qs.plan_day(queue, service_level=0.8, within=20, seed=1, workers=2)
    seconds = time.perf_counter() - started
    levels = plan.checked.column("service_level")[0]
    print(plan.table().to_markdown(), *plan.warnings, sep="\n")
    print(f"\nPeriods from {np.nanmin(levels):.3f} to {np.nanmax(levels):.3f}\n")
    print_ratios([("planning and checking", seconds / 120, "of 120 s")])
