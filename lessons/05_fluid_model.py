# %% [markdown]
# # Lesson 5: The fluid model
#
# Make a call centre a hundred times as large, with a hundred times the calls. **What happens to
# the waits?**
#
# **Predict.** In overload, does the typical wait grow, shrink or stay? And its ups and downs?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1


def centre(servers):
    return qs.Queue(
        servers=servers,
        arrival_rate=1.2 * servers,
        service=qs.lognormal(mean=1, scv=2),
        patience=qs.exponential(mean=5),
    )


# %% [markdown]
# Service is now *lognormal*, as it is in real centres: most calls are short and a few very long.
# No exact formula covers this queue. Here is W(t) at three sizes, each starting empty.

# %%
axes = qs.plots.panels(1, 3, sharey=True)
for ax, servers in zip(axes, [20, 200, 2000], strict=True):
    run = qs.simulate(centre(servers), horizon=50, seed=SEED, engine="fast")
    fluid = qs.fluid_path(centre(servers), horizon=50)
    qs.plots.trace(run.virtual_wait, ax, label="simulation")
    ax.plot(fluid.times, fluid.virtual_wait, label="fluid", **qs.plots.line("fluid"))
    qs.plots.finish(ax, "time", "virtual wait W(t)", f"{servers} servers")
plt.show()

# %% [markdown]
# The paths close in on one curve. With so many customers, chance averages out, and they flow like
# a fluid. This is a law of large numbers for whole paths.
#
# ## Where the curve comes from
#
# Let S(x) be the chance that a customer's patience exceeds x. When the wait is w, customers who
# will stay arrive at rate λS(w). Each adds 1/(nμ) to the wait, since busy servers finish at rate
# nμ between them. Meanwhile time runs the wait down at rate 1. So
#
#     dw/dt = ρ S(w) − 1.
#
# The wait climbs until S(w) = 1/ρ: until just the excess abandons. That level is the *fluid wait*
# w. The line then holds those who came within the last w and have not left:
#
#     q = λ × (the area under S from 0 to w).

# %%
queue = centre(200)
w = queue.patience.quantile(1 - 1 / queue.load)
q = queue.arrival_rate * queue.patience.limited_mean(w)
print(f"by hand: w = {w:.4f}, q = {q:.1f}")

simulated = qs.estimate(queue, within=1, seed=SEED, replications=10)
fluid_result = qs.solve(queue, "fluid", within=1)
means = ["abandonment", "virtual_wait_mean", "queue_mean"]
print(qs.side_by_side(simulated, fluid_result, only=means, errors=True))

# %% [markdown]
# The means are excellent, and service came into them only by its mean. Patience came in by one
# quantile, which explains the three crowds at the end of lesson 2.
#
# The equation assumes that every server is busy and that they finish at rate nμ. After an empty
# start neither is true: servers must first fill, and short calls end first. `qs.fluid_path`, which
# we drew above, follows all that. Compare it with the plain equation.

# %%
large = qs.simulate(centre(5000), horizon=25, seed=SEED, engine="fast")
full = qs.fluid_path(centre(5000), horizon=25)
ax = qs.plots.trace(large.virtual_wait, label="simulation, 5000 servers")
ax.plot(full.times, full.virtual_wait, label="fluid, from empty", **qs.plots.line("fluid"))
plain = qs.fluid_wait_path(queue, full.times, initial=0)
ax.plot(full.times, plain, label="dw/dt = ρS(w) − 1", **qs.plots.line("guide"))
qs.plots.finish(ax, "time", "virtual wait W(t)")
plt.show()

# %% [markdown]
# ## How fast do the paths close in?
#
# Measure the typical distance between W and the curve, over several runs of each size.

# %%
times, distances = np.linspace(20, 50, 61), {}
for servers in 20, 200, 2000:
    runs = qs.simulate_many(centre(servers), times, replications=12, seed=SEED)
    curve = qs.fluid_path(centre(servers), horizon=50).at(times).virtual_wait
    distances[servers] = np.sqrt(np.mean((runs.values("virtual_wait") - curve) ** 2))
    scaled = distances[servers] * np.sqrt(servers)
    print(f"{servers:5} servers: distance {distances[servers]:.3f}, times √n {scaled:.2f}")

# %% [markdown]
# The distance falls like 1/√n, as in the central limit theorem.
#
# ## Break it
#
# The *service level* is the fraction of customers who start service within a delay d. Contracts
# are written in it. Ask the fluid model for it, at delays on either side of w.

# %%
levels = {}
for delay in 0.85, 0.95:
    really = qs.estimate(queue, within=delay, seed=SEED, replications=10)["service_level"]
    levels[delay] = really.value, qs.solve(queue, "fluid", within=delay)["service_level"].value
    print(f"within {delay}: simulation {really}, fluid {levels[delay][1]:.3f}")

# %% [markdown]
# In the fluid model everyone is offered exactly w, so the answer jumps from nobody to all who
# stay. A curve cannot tell a variance, a tail or a service level. For those we need the wiggles
# around it, and the next three lessons build their theory.
#
# ## Summary
#
# - Large overloaded queues follow a deterministic path, to the level w where S(w) = 1/ρ.
# - It gives good means, and nothing about variability.
# - Runs stray from it by about 1/√n.
#
# ## Try
#
# 1. Use `qs.uniform(low=0, high=10)` for patience. Work out w by hand, and check it.
# 2. Make service deterministic. Why does the start of the fluid path turn into steps?
# 3. Lower the load to 1.02. How large must the centre be before the fluid means are good?
#
# The assignment for this lesson: `queuesim handout fluid --out fluid`.
