# %% [markdown]
# # Lesson 10: Where it breaks
#
# A limit theorem is about infinitely many servers and infinite patience. You have twenty agents.
# **When can you use the formulas, and what can you do when you cannot?**
#
# **Predict.** Which will hurt the most: very variable service, a recorded message that makes
# callers hang up, or a load that is barely above 1?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1
queue = qs.Queue(
    servers=100,
    arrival_rate=120,
    service=qs.lognormal(mean=1, scv=2),
    patience=qs.exponential(mean=5),
)

# %% [markdown]
# The diffusion model takes three short cuts. We will break each in turn. Beside it we draw the
# *refined* approximation, which undoes all three. That is a heuristic, checked by simulation and
# not proved; for exponential service and Poisson arrivals it is exact.
#
# ## 1. Short patience
#
# The model gives the service noise its long-run variance, cs². He (2015) offers a rule for when
# that is safe. The *service-variability-to-patience ratio* (SVPR) is the standard deviation of
# service over the mean patience, and it should be below 0.5.

# %%
pressed = queue.replace(arrival_rate=150)  # so that servers hardly ever idle
rows, ratios = [], {}
for patience in 5, 1.5, 0.5:
    case = pressed.replace(patience=qs.exponential(mean=patience))
    simulated = qs.estimate(case, seed=SEED, horizon=300 * patience + 150, replications=10)
    variance = simulated["virtual_wait_variance"]
    ratios[patience] = [
        qs.solve(case, method)["virtual_wait_variance"].value / variance.value
        for method in ("diffusion", "refined")
    ]
    rows.append(
        [patience, qs.Diffusion(case).svpr, variance, *(f"{r:.2f}" for r in ratios[patience])]
    )
print(
    qs.Table(["patience", "SVPR", "Var W, simulated", "diffusion / that", "refined / that"], rows)
)

# %% [markdown]
# The mend comes from lesson 6. The queue forgets at rate θ, so it sees service only over windows of
# about 1/θ. The refined model uses the variability at *that* time scale, which lies between 1 and
# cs².
#
# ## 2. A delay announcement
#
# The model replaces the drift ρS(x) − 1 by its tangent at the fluid wait. Now suppose that callers
# hear "all our agents are busy" after half a minute, and their hazard of hanging up jumps tenfold.

# %%
announced = queue.replace(
    servers=20, arrival_rate=24, patience=qs.hazard(breaks=[0.5], rates=[0.2, 2])
)
model = qs.Diffusion(announced)
waits = np.linspace(0, 1.4, 281)
left, right = qs.plots.panels(1, 2)
drift = announced.load * announced.patience.survival(waits) - 1
left.plot(waits, drift, label="true drift, kept by refined", **qs.plots.line("refined"))
tangent = -model.reversion * (waits - model.level)
left.plot(waits, tangent, label="its tangent at w", **qs.plots.line("diffusion"))
left.axhline(0, **qs.plots.line("guide"))
qs.plots.finish(left, "virtual wait W", "drift of W")

run = qs.simulate(announced, horizon=20_000, seed=SEED, engine="fast")
qs.plots.histogram(run, "virtual_wait", right)
density = qs.waiting_law(announced).density(waits)
right.plot(waits, density, label="refined", **qs.plots.line("refined"))
qs.plots.finish(right).set_xlim(0, 1.4)
plt.show()

formulas = [qs.solve(announced, method, within=0.4) for method in ("diffusion", "refined")]
announcement = [run.measures(within=0.4), *formulas]
print(qs.side_by_side(*announcement, only=["service_level", "virtual_wait_mean"]))

# %% [markdown]
# The SVPR is high here too, but the picture shows the larger fault.
# Below the announcement the real spring is weak, so W strays far lower than the tangent allows. The
# tall first bar is the time when W is 0. The refined model has that too, as a lump of probability
# that a density curve cannot show.
#
# ## 3. A load near 1
#
# The model comes from the perturbed system, whose servers never idle. As the load falls to 1 the
# fluid wait falls to 0, and real servers idle much of the time.

# %%
near = queue.replace(patience=qs.exponential(mean=2))
loads = np.linspace(0.9, 1.2, 61)
curves = [qs.sweep(near, "load", loads, method=method) for method in ("diffusion", "refined")]
curves.append(qs.sweep(near, "load", loads[::10], seed=SEED, horizon=200, replications=10))
qs.plots.sweep(curves, "abandonment")
plt.show()

# %% [markdown]
# Near a load of 1 the paper's formula has almost nobody abandon, and below 1 it has no answer.
# The refined model adds the states in which servers are idle, and carries on smoothly.
#
# ## Break the mend
#
# The refined model is still a diffusion: it takes many small steps for granted. Give it a tiny
# centre, whose calls come in bursts.

# %%
tiny = queue.replace(
    servers=3, interarrival=qs.gamma(mean=0.4, scv=6), patience=qs.exponential(mean=2)
)
really = qs.estimate(tiny, within=0.1, seed=SEED, replications=5)
mended = qs.solve(tiny, "refined", within=0.1)
print(qs.side_by_side(really, mended, only=["abandonment", "service_level"], errors=True))

# %% [markdown]
# Callers in a burst find the centre fuller than it is on average (lesson 3), which the model
# ignores. Every approximation has an edge. Use formulas to understand and to search, read their
# warnings, and check the final answer by simulation.
#
# ## Summary
#
# - The OU model needs an SVPR below about 0.5, a hazard that is steady near w, and a fluid wait
#   well above zero.
# - The refined model keeps service's time scale, the whole of patience, and idle servers.
#
# ## Try
#
# 1. Move the announcement to 0.1, and then to 2. Does the diffusion model's error shrink? Which
#    warnings does it give, and why?
# 2. Grow the announced queue to 2,000 servers and 2,400 calls, and cut its `horizon` to 500. Which
#    of the three failures does size cure?
# 3. Run `queuesim explore` in a terminal, and find each warning with the sliders.
#
# The assignment for this lesson: `queuesim handout breakdown --out breakdown`.
