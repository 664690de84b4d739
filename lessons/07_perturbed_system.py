# %% [markdown]
# # Lesson 7: The perturbed system
#
# Lesson 6 understood servers who never stop. Real ones stop whenever the line is empty. **How much
# does that matter in overload?**
#
# **Predict.** A centre has a fifth more calls than it can handle, and a typical line. Will some
# server idle within five patience times, if there are 10 servers? If there are 160?

# %%
import inspect

import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1

# %% [markdown]
# ## Servers who never idle
#
# He (2015) gets round idleness with a fiction. In the *perturbed system*, a server who finds nobody
# waiting starts on the next customer *who has yet to arrive*. It differs from the original in one
# method:

# %%
print(inspect.getsource(qs.PerturbedSystem.next_customer))
tiny = qs.replay([(1, 2, 9), (5, 4, 9), (5.5, 1, 9)], servers=1, perturbed=True)
print(tiny.narrate())
print("offered waits:", tiny.record.offered_wait.tolist())

# %% [markdown]
# Its virtual waiting time is called V(t). It is negative when service would start before arrival.
# In return for this oddity, each server is exactly a renewal process.
#
# Now send the same customers through both systems. We start *in equilibrium*: every server is busy,
# and the line is at its fluid level. Let τ be the first time that W reaches 0.


# %%
def centre(servers, patience, load=1.2):
    return qs.Queue(
        servers=servers,
        arrival_rate=load * servers,
        service=qs.erlang(mean=1, k=2),
        patience=qs.exponential(mean=patience),
    )


def both(queue, horizon):
    options = {"horizon": horizon, "seed": SEED, "start": "equilibrium"}
    return qs.simulate(queue, **options), qs.simulate(queue, perturbed=True, **options)


original, never_idle = both(centre(10, patience=4), horizon=80)
top, bottom = qs.plots.panels(2, sharex=True, height_ratios=[2, 1])
qs.plots.perturbed(original, never_idle, top)
times = np.linspace(0, 80, 4001)
apart = original.virtual_wait(times) - never_idle.virtual_wait(times)
bottom.plot(times, apart, **qs.plots.line("perturbed", lw=1))
qs.plots.finish(bottom, "time", "W − V")
plt.show()

before = np.linspace(0, min(original.first_idle, 80), 1000)
gap = np.abs(original.virtual_wait(before) - never_idle.virtual_wait(before)).max()
print(f"largest gap between W and V before τ: {gap:.1g}")

# %% [markdown]
# Until τ the one rule that differs is never used, so the paths are not just close but the same.
# Afterwards V can dip below zero, where W is held up. Both are pulled back to the fluid wait, so
# they soon come close again.
#
# ## An exact equation for V
#
# Someone who arrives at t starts at t + V(t). By then the servers have finished so many calls that
# only n − 1 of the customers ahead remain:
#
#     X(0) + E(t) − R(t) − B(t + V(t)) = n − 1.
#
# X(0) is the number in the system at first. E counts arrivals, R those of them who will abandon,
# and B completions. Check it at any time that you like.

# %%
record, t = never_idle.record, 30.0
ahead = np.sum(record.served & (record.arrival <= t))  # X(0) + E(t) − R(t)
finished = never_idle.completions(t + never_idle.virtual_wait(t) + 1e-9)
print(f"{ahead} − {finished:.0f} = {ahead - finished:.0f}, and n − 1 = {never_idle.servers - 1}")

# %% [markdown]
# Each term is a simple count with a central limit theorem of its own. The next lesson adds them up.
#
# ## τ recedes
#
# The fiction is harmless if τ is late. Write γ for the mean patience. In how many runs does a
# server idle within 5γ?


# %%
def share_idle(queue, runs=100):
    options = {"seed": SEED, "start": "equilibrium", "engine": "fast"}
    horizon = 5 * queue.patience.mean
    taus = [qs.simulate(queue, horizon, replication=k, **options).first_idle for k in range(runs)]
    return np.mean(np.array(taus) <= horizon)


sizes, shares, ax = [10, 20, 40, 80, 160, 320], {}, qs.plots.panels()
for patience, marker in zip([1, 4], "os", strict=True):
    shares[patience] = [share_idle(centre(servers, patience)) for servers in sizes]
    style = qs.plots.line("simulation", marker=marker, linestyle="-" if patience == 1 else "--")
    ax.plot(sizes, shares[patience], label=f"mean patience γ = {patience}", **style)
ax.set_xscale("log")
ax.set_xticks(sizes, map(str, sizes))
ax.minorticks_off()
qs.plots.finish(ax, "servers n", "share of runs with τ ≤ 5γ", "Idling becomes rare as nγ grows")
plt.show()

# %% [markdown]
# Four times the patience does about as much as four times the servers. The fluid wait grows like γ,
# while the wiggles grow only like √(γ/n). So zero lies about √(nγ) wiggles away, times a constant,
# and in the limit W never gets there: whatever is proved for V holds for W.
#
# ## Break it
#
# All this rests on overload. Take the load just below 1.

# %%
quiet, running_ahead = both(centre(10, patience=4, load=0.9), horizon=300)
qs.plots.perturbed(quiet, running_ahead)
plt.show()

# %% [markdown]
# The perturbed servers run ever further ahead of their customers, and V says nothing about W.
#
# ## Summary
#
# - The perturbed system trades negative waits for servers that are exact renewal processes.
# - W = V until the first idle time τ, and τ recedes as n and γ grow, if ρ > 1.
#
# ## Try
#
# 1. In the last picture V falls along a line. Predict its slope from dw/dt = ρS(w) − 1.
# 2. With a load of 1.05, how many servers make idling within 5γ rare? Guess from nγ(ρ − 1)², and
#    then extend `sizes`.
#
# The assignment for this lesson: `queuesim handout perturbed --out perturbed`.
