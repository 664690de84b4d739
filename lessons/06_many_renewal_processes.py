# %% [markdown]
# # Lesson 6: Many renewal processes
#
# In overload every server works without a break. **What does their combined stream of finished
# calls look like?**
#
# **Predict.** Each server finishes a call about once a minute, quite regularly. Merge hundreds of
# them. If the last half minute had unusually many completions, what do you expect of the next?

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import queuesim as qs

SEED = 1
rng = np.random.default_rng(SEED)

# %% [markdown]
# ## The model
#
# One busy server is a *renewal process*: a count of events whose gaps are independent draws from
# one distribution. If we first look at a random moment, the call in progress has a remaining time
# from the *equilibrium distribution*. Starting so makes the process *stationary*: no time is
# special.
#
# B(t) counts the completions of all n servers by time t. With a mean service time of 1, its mean
# is nt. We want to know how it varies around that. To *squeeze* time by a factor γ is to look at
# B(γt), so that one unit on our axis holds γ service times.
#
# For regular calls we take an *Erlang* time: the sum of k short exponential stages, with SCV 1/k.


# %%
def completions(service, servers, times):
    """B at each of the times."""
    calls = int(1.5 * times[-1]) + 50  # for each server: enough to pass the last time
    gaps = service.sample(servers * calls, rng).reshape(servers, calls)
    gaps[:, 0] = service.sample_equilibrium(servers, rng)
    return np.searchsorted(np.sort(gaps.cumsum(axis=1), axis=None), times)


def scaled(service, servers, squeeze, times):
    """(B(γt) − nγt) / √(nγ), where time is squeezed by γ."""
    excess = completions(service, servers, squeeze * times) - servers * squeeze * times
    return excess / np.sqrt(servers * squeeze)


regular = qs.erlang(mean=1, k=400)
times = np.linspace(0, 4, 801)
axes = qs.plots.panels(1, 2)
titles = ["Many servers: the rhythm stays", "Time squeezed too: Brownian motion"]
for ax, squeeze, title in zip(axes, [1, 3000], titles, strict=True):
    ax.plot(times, scaled(regular, 300, squeeze, times), **qs.plots.line("simulation", lw=1))
    ax.set_xticks(range(5))
    qs.plots.finish(ax, f"time / γ, with γ = {squeeze}", "scaled excess", title)
plt.show()

# %% [markdown]
# On the left, compare the stretches from 0 to 1, from 1 to 2, and so on: each echoes the one
# before. A server who finishes now will finish again one service time later, and adding more
# servers does not change that.
#
# *Brownian motion* is the random path whose steps are Gaussian and independent of its past. So we
# can test for it: take the correlation between one step and the next.


# %%
def memory(servers, squeeze):
    steps = np.diff(scaled(regular, servers, squeeze, np.arange(0, 500, 0.5)))
    return np.corrcoef(steps[:-1], steps[1:])[0, 1]


correlations = {case: memory(*case) for case in [(10, 1), (1000, 1), (10, 30), (10, 1000)]}
rows = [[*case, f"{correlation:.2f}"] for case, correlation in correlations.items()]
print(qs.Table(["servers n", "squeeze γ", "correlation of steps"], rows))

# %% [markdown]
# More servers make the steps Gaussian, but leave the memory. Squeezing time removes it, because
# each step then spans many services.
#
# This is **theorem 3** of He (2015): as n and γ both grow, (B(γt) − nμγt)/√(nγ) tends to a Brownian
# motion with variance μcs² per unit of time, where cs² is the SCV of service. All that survives of
# the service distribution is its mean and its variance.
#
# ## How much squeezing is enough?
#
# Count the completions in windows of length γ. Their variance over their mean should reach cs².


# %%
def dispersion(service, windows, servers=4):
    grid = np.arange(0, 60_000, windows[0])
    counts = completions(service, servers, grid)
    steps = [np.diff(counts[:: round(window / windows[0])]) for window in windows]
    return np.array([each.var() / each.mean() for each in steps])


windows = 0.05 * 2.0 ** np.arange(12)
services = {"Erlang": regular, "exponential": qs.exponential(mean=1)}
services["lognormal"] = qs.lognormal(mean=1, scv=2)
ax, ratios = qs.plots.panels(), {}
for (name, service), marker in zip(services.items(), "os^", strict=True):
    ratios[name] = dispersion(service, windows)
    style = qs.plots.line("simulation", marker=marker, lw=1)
    ax.plot(windows, ratios[name], label=f"{name}, SCV {service.scv:g}", **style)
    limit = ax.axhline(service.scv, **qs.plots.line("diffusion", zorder=1))
limit.set_label("Brownian limit")
ax.set_xscale("log")
qs.plots.finish(ax, "window γ, in mean service times", "variance / mean of the count")
plt.show()

# %% [markdown]
# Over short windows every stream looks like a Poisson process, with a ratio of 1. The variable
# lognormal needs the longest windows to reach its limit.
#
# In a queue nobody squeezes time. But the wait changes slowly, over about one mean patience time,
# so it feels the completions only through windows that long. **Patience plays the part of γ.**
#
# ## Break it
#
# The theorem needs finite moments. This distribution has a mean of 1 and an infinite variance.

# %%
heavy = qs.distribution(stats.lomax(1.5, scale=0.5))
ratios["heavy"] = dispersion(heavy, windows)
print(
    qs.Table(["window", "variance / mean"], list(zip(windows, ratios["heavy"], strict=True))[3::2])
)

# %% [markdown]
# The ratio keeps climbing. No window is long enough, and there is no Brownian limit.
#
# ## Summary
#
# - Merging many servers gives a Gaussian process that still remembers the service distribution.
# - Scaling time as well gives Brownian motion, which needs only a mean and an SCV.
# - The more service varies, the longer the time scale has to be.
#
# ## Try
#
# 1. Replace `regular` by an exponential time. Why is there no memory even at γ = 1?
# 2. Start every server on a fresh call, by deleting the line with `sample_equilibrium`. What
#    happens to the left-hand picture?
