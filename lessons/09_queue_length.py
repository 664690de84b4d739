# %% [markdown]
# # Lesson 9: The queue length
#
# Servers take customers from the line at rate nμ, so a wait that is longer by one minute should
# mean nμ more people in line. **Is the queue length just the wait in other units?**
#
# **Predict.** If you knew W exactly, could you tell how many are waiting?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1
queue = qs.Queue(
    servers=100,
    arrival_rate=120,
    service=qs.erlang(mean=1, k=2),
    patience=qs.exponential(mean=5),
)
model = qs.Diffusion(queue)
run = qs.simulate(queue, horizon=15_000, seed=SEED, start="equilibrium", engine="fast")

# %% [markdown]
# ## Look behind you
#
# Arrive at time t, and look back at the moment when you reach a server, t + W(t). Everyone ahead of
# you has gone. The line is exactly those who came during your wait and have not abandoned.
#
# On average that is q + nμ (W − w), where q and w are the fluid queue and wait. Let us see.

# %%
times = np.arange(0, 14_990, 5.0)
wait = run.virtual_wait(times)
behind = run.queue_length(times + wait)
explained = queue.fluid_queue + queue.capacity * (wait - queue.fluid_wait)  # capacity is nμ

left, right = qs.plots.panels(1, 2, figsize=(11, 4), width_ratios=[1, 1.5])
left.plot(wait, behind, ".", ms=2, color=qs.plots.COLORS["simulation"], label="simulation")
left.plot(np.sort(wait), np.sort(explained), label="q + nμ (W − w)", **qs.plots.line("diffusion"))
qs.plots.finish(left, "virtual wait W(t)", "queue length at t + W(t)")
qs.plots.queue_length(run, right, until=40)
plt.show()

# %% [markdown]
# The line is right, and there is scatter around it. Even for a known wait, two things are left to
# chance: how many came during it, and which of them stayed. Both happen after t, so they are
# independent of W(t).
#
# That is **theorem 2** of He (2015). The queue length is about Gaussian, with a variance in three
# parts. With S the survival function of patience, and integrals from 0 to w:
#
#     (nμ)² Var W          the wait varies
#     λ ∫ S (1 − S)        who stayed varies
#     λ ca² ∫ S²           who came varies
#
# The theorem is about one time, not a whole path. That is why the right-hand panel shows only the
# "OU part" of Q.

# %%
parts = model.queue_variance_parts
leftover = behind - explained
print(qs.Table(["source", "variance"], list(parts.items())))
print(f"\nscatter around the line: {leftover.var():.0f}", end=", ")
print(f"against {parts['abandonment'] + parts['arrivals']:.0f} from the last two parts")
print(f"its correlation with W: {np.corrcoef(leftover, wait)[0, 1]:.2f}")
print(
    f"variance of Q: {run.queue_length.variance():.0f}, against {model.queue_variance:.0f} in all"
)

# %% [markdown]
# ## Against an exact answer
#
# X is the number in the system: those waiting and those in service. While every server is busy,
# X = n + Q.
#
# A *hyperexponential* (H2) service time is a mix of two exponentials: some calls are of a quick
# kind and some of a slow kind. Exponential times have no memory, so the future depends only on X
# and on the number of quick calls in service. The chances of those states solve a set of linear
# equations, which gives the distribution of X with no simulation error.

# %%
two_kinds = qs.hyperexponential(probs=[0.5916, 0.4084], means=[0.1691, 2.203])
print(f"mean {two_kinds.mean:.2f}, SCV {two_kinds.scv:.2f}")


def compare_laws(patience, ax):
    """Draw both laws of X, and return the probability that the Gaussian one misplaces."""
    mixed = queue.replace(service=two_kinds, patience=qs.exponential(mean=patience))
    exact = qs.in_system_distribution(mixed)
    counts, gaussian = np.arange(len(exact)), qs.Diffusion(mixed).gaussian("in_system")
    misplaced = np.abs(exact - gaussian.pdf(counts)).sum() / 2
    ax.plot(counts, exact, label="exact", **qs.plots.line("exact"))
    ax.plot(counts, gaussian.pdf(counts), label="Gaussian", **qs.plots.line("diffusion"))
    ax.axvline(mixed.servers, label="n", **qs.plots.line("guide"))
    ax.set_xlim(gaussian.interval(0.9999))
    title = f"Mean patience {patience}: {misplaced:.1%} misplaced"
    qs.plots.finish(ax, "number in system X", "probability", title)
    return misplaced


misplaced = {}
for patience, ax in zip([5, 20], qs.plots.panels(1, 2), strict=True):
    misplaced[patience] = compare_laws(patience, ax)
plt.show()

# %% [markdown]
# The fit is good, and improves with patience, as a limit theorem promises.
#
# ## Break it
#
# Go the other way, to customers whose patience is no longer than a service time.

# %%
for patience, ax in zip([1, 0.25], qs.plots.panels(1, 2), strict=True):
    misplaced[patience] = compare_laws(patience, ax)
plt.show()

# %% [markdown]
# Two things go wrong. The Gaussian law takes service to be more variable than it looks over so
# short a time. And X now often falls below n, where servers idle and other forces act than the
# model knows of.
#
# ## Summary
#
# - The line behind a customer who starts service is those who came during their wait, and stayed.
# - So Q is about Gaussian, and varies more than nμW does.
# - The approximation needs patience to be several service times long.
#
# ## Try
#
# 1. Put `interarrival=qs.deterministic(value=1 / 120)` in place of `arrival_rate`, and run up to
#    the exact answer, which needs Poisson arrivals. Which part vanishes? What of the scatter?
# 2. Raise the load to 2. Which of the three parts grows the most, and why?
# 3. For exponential patience and Poisson arrivals, show by hand that the last two parts add up to
#    q. Which distribution has a variance equal to its mean?
