"""Simulate the paper's queue and lay it over the fluid and diffusion models."""

import argparse

import queuesim as qs
from queuesim.cli.output import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", default=".", metavar="DIR", help="the folder for demo.png")
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="default 1")


def run(options: argparse.Namespace) -> None:
    from queuesim.paper.demo import QUEUE, WITHIN

    table, picture = qs.demo(options.out, seed=options.seed)
    print(f"{QUEUE}\n")
    print_table(table)
    print("\nM/LN/100+M: Poisson arrivals, lognormal service, 100 servers, exponential patience.")
    print(f"The service level is the share served within {WITHIN:g}; effective abandonment is the")
    print("share who abandon among those who wait longer. ± is a 95% interval (fast engine).\n")
    print(f"A SimPy run is drawn over the theory in {picture}.")
    print("Next: queuesim lesson")
