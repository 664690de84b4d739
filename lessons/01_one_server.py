# %% [markdown]
# # Lesson 1: One server
#
# A help desk has one agent, who is busy four fifths of the time. **How long do callers wait?**
#
# **Predict.** A call takes one minute on average. Is the average wait nearer to a quarter of a
# minute, to one minute, or to four? Write your guess down.
#
# We will find out by building the desk from nothing, in SimPy.

# %%
import matplotlib.pyplot as plt
import numpy as np
import simpy

import queuesim as qs

SEED = 1
AGENTS = 1

# %% [markdown]
# ## A process is a story with pauses
#
# SimPy keeps a clock, the *environment*, and jumps it from one event to the next. A *process* is
# a Python generator that tells one actor's story. At each `yield` the story pauses until
# something has happened, and other stories go on meanwhile.
#
# A `Resource` is a server with a line in front of it. Here is a caller's whole life.


# %%
def caller(env, desk, name, arrival, service, waits, say):
    yield env.timeout(arrival)
    say(f"{env.now:4.1f}  caller {name} arrives")
    with desk.request() as turn:
        yield turn  # in line until the agent is free
        waits.append(env.now - arrival)
        say(f"{env.now:4.1f}  caller {name} starts, having waited {waits[-1]:.1f}")
        yield env.timeout(service)
    say(f"{env.now:4.1f}  caller {name} leaves")


def help_desk(arrivals, services, say=lambda words: None):
    """Each caller's wait, given when they arrive and how long their call takes."""
    env, waits = simpy.Environment(), []
    desk = simpy.Resource(env, capacity=AGENTS)
    for name, (arrival, service) in enumerate(zip(arrivals, services, strict=True), start=1):
        env.process(caller(env, desk, name, arrival, service, waits, say))
    env.run()
    return np.array(waits)


by_hand = help_desk(arrivals=[0, 1, 2, 8], services=[3, 2, 1, 1], say=print)

# %% [markdown]
# Follow the lines with a pencil: each wait is the previous caller's leaving time less this
# caller's arrival, or nothing if the desk is already free.
#
# ## Now at random
#
# Let calls come at *rate* λ a minute, with independent exponential gaps: a *Poisson process*.
# Let service times be exponential too, with mean 1/μ. This queue is called M/M/1: memoryless
# arrivals, memoryless service, one server. Its *load* ρ = λ/μ is the share of time that the
# agent is busy, and its mean wait in the long run is known:
#
#     mean wait = ρ / (1 − ρ) × mean service time
#
# We draw all the random times first, and then run the model on them. That keeps chance and logic
# apart, and it is how queuesim works too.

# %%
rng = np.random.default_rng(SEED)
load, callers = 0.8, 60_000
arrivals = np.cumsum(rng.exponential(1 / (load * AGENTS), callers))  # NumPy takes the mean gap
services = rng.exponential(1.0, callers)
waits = help_desk(arrivals, services)
formula = load / (1 - load)
print(f"simulated mean wait {waits.mean():.2f}, formula {formula:.2f}")

left, right = qs.plots.panels(1, 2)
left.plot(np.arange(1, 601), waits[:600], **qs.plots.line("simulation", lw=1))
qs.plots.finish(left, "caller", "wait (minutes)", "Long waits come in runs")
count = np.arange(1, callers + 1)
right.plot(count, waits.cumsum() / count, label="mean so far", **qs.plots.line("simulation"))
right.axhline(formula, label="M/M/1 formula", **qs.plots.line("exact", linestyle="--"))
qs.plots.finish(right, "callers so far", "mean wait (minutes)", "The average settles slowly")
plt.show()

# %% [markdown]
# The agent has time to spare, and yet callers wait several service times. Idle time cannot be
# saved up: when a few long calls or close arrivals come together, the backlog drains only at the
# spare rate, 1 − ρ.
#
# ## The same with queuesim
#
# The library has SimPy processes like ours, and does the bookkeeping. Give it our callers, each
# as (arrival, service, patience), and it must find the very same waits. *Patience* is how long a
# caller will wait before hanging up; for now it is infinite.

# %%
run = qs.replay(np.column_stack([arrivals, services, np.full(callers, np.inf)]), servers=AGENTS)
largest_difference = np.abs(run.record.wait - waits).max()
print(f"largest difference in a wait: {largest_difference:.1g}")

# %% [markdown]
# ## Break it
#
# The formula assumes exponential service. Keep the load, and change only how much the calls vary.
# We measure that by the *squared coefficient of variation* (SCV): variance / mean². An
# exponential time has an SCV of 1.
#
# `qs.Queue` describes a queue, and `qs.estimate` simulates it for long enough to give each
# measure with a 95% confidence interval.

# %%
mean_waits = []
for service in qs.deterministic(value=1), qs.exponential(mean=1), qs.lognormal(mean=1, scv=3):
    desk = qs.Queue(servers=1, arrival_rate=load, service=service)
    mean_waits.append(qs.estimate(desk, seed=SEED, replications=10)["wait_mean"])
    corrected = formula * (1 + service.scv) / 2
    print(f"SCV {service.scv:.0f}: wait {mean_waits[-1]}, formula × (1 + SCV)/2 = {corrected:.2f}")

# %% [markdown]
# The M/M/1 formula fails in both directions. The factor (1 + SCV)/2 mends it: that is the
# Pollaczek–Khinchine formula. With many servers there is no such exact repair, and finding an
# approximate one is the thread of this course.
#
# ## Summary
#
# - A SimPy process is a generator that yields the events it waits for.
# - Waiting comes from variability, and grows without bound as the load nears 1.
# - Check a simulation against a case that you can work by hand, and against a formula.
#
# ## Try
#
# 1. Set `load` to 0.95. How many callers does it take before the mean settles?
# 2. Set `AGENTS` to 2, which doubles the calls too. Do waits rise, stay or fall? (The formula is
#    for one agent only.)
# 3. Make the gaps between calls all equal. What is left of the wait?
