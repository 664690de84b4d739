"""Distributions of interarrival, service and patience times."""

from queuesim.distributions.base import Distribution
from queuesim.distributions.continuous import (
    erlang,
    exponential,
    gamma,
    lognormal,
    uniform,
    weibull,
)
from queuesim.distributions.discrete import deterministic, empirical
from queuesim.distributions.piecewise import hazard, hyperexponential
from queuesim.distributions.spec import distribution

__all__ = [
    "Distribution",
    "deterministic",
    "distribution",
    "empirical",
    "erlang",
    "exponential",
    "gamma",
    "hazard",
    "hyperexponential",
    "lognormal",
    "uniform",
    "weibull",
]
