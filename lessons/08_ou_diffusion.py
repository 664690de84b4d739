# %% [markdown]
# # Lesson 8: The OU diffusion
#
# The wait in a large overloaded centre wanders around its fluid level. **Can one short equation
# describe the wandering?**
#
# **Predict.** Three things are random: when calls come, how long they take, and who hangs up.
# Which of them shakes the wait the most?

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
# ## A spring and three kinds of noise
#
# If W rises above the fluid wait w, more customers abandon, and that pulls it back. Near w the
# drift ρS(W) − 1 of lesson 5 is nearly a straight line, −θ(W − w). Its slope θ is the *hazard* of
# patience at w: the rate of hanging up among those who have waited that long.
#
# The counts in lesson 7's equation add Brownian noise. Together:
#
#     dW = −θ (W − w) dt + σ dB,      σ² = (ca² + ρ cs² + ρ − 1) / (ρ n μ).
#
# Here B is a standard Brownian motion, and ca² and cs² are the SCVs of the gaps between arrivals
# and of service. This is an *Ornstein–Uhlenbeck* (OU) process. **Theorem 1** of He (2015) says that
# W, centred and scaled, tends to it as the servers and the mean patience both grow.

# %%
model = qs.Diffusion(queue)
print(model)
for source, variance in model.noise_parts.items():
    print(f"{source:12} {variance / model.noise:4.0%} of σ²")

# %% [markdown]
# The three terms of σ² are the three sources: ca² from arrivals, ρcs² from service, and ρ − 1 from
# the toss of who abandons.
#
# ## Alike, or the same?
#
# An OU path drawn from fresh random numbers can only look *like* a run. For a sharper test, measure
# the run's own noise: how far its arrivals, completions and abandonments strayed from what was to
# be expected. Feed that into the equation in place of σ dB. This is the *coupled* path.

# %%
run = qs.simulate(queue, horizon=80, seed=SEED, start="equilibrium")
times = np.linspace(0, 80, 4001)
wait = run.virtual_wait(times)
paths = {
    "its own random numbers": model.sample(times, initial=wait[0], seed=SEED),
    "the run's noise": model.coupled(run, times),
}
correlations = {}
for ax, (name, path) in zip(qs.plots.panels(2, sharey=True), paths.items(), strict=True):
    correlations[name] = np.corrcoef(wait, path)[0, 1]
    ax.plot(times, wait, label="simulation", **qs.plots.line("simulation"))
    ax.plot(times, path, label="OU", **qs.plots.line("diffusion", lw=0.8))
    ax.axhline(model.level, label="fluid", **qs.plots.line("fluid"))
    title = f"OU driven by {name}: correlation {correlations[name]:.3f}"
    qs.plots.finish(ax, "time", "virtual wait W(t)", title)
plt.show()

# %% [markdown]
# One number, θ, has replaced a hundred servers and a line of customers. The lower panel tests the
# spring. It does not test whether the noise is Brownian, since it uses the real noise. For that we
# need a long run.
#
# ## What the equation predicts
#
# An OU process forgets exponentially: values a time s apart have correlation exp(−θs). In the long
# run it is Gaussian, with mean w and variance σ²/(2θ).

# %%
long_run = qs.simulate(queue, horizon=15_000, seed=SEED, start="equilibrium", engine="fast")
step = 0.5
series = long_run.virtual_wait(np.arange(0, 15_000, step))
lags = np.arange(1, 31)
measured = np.array([np.corrcoef(series[:-lag], series[lag:])[0, 1] for lag in lags])

left, right = qs.plots.panels(1, 2)
left.plot(step * lags, measured, "o", ms=4, color=qs.plots.COLORS["simulation"], label="simulation")
left.plot(step * lags, model.autocorrelation(step * lags), label="OU", **qs.plots.line("diffusion"))
qs.plots.finish(left, "time apart", "correlation of W")
qs.plots.histogram(long_run, "virtual_wait", right)
plt.show()

# %% [markdown]
# With a distribution for W, we can answer what the fluid model could not. A customer is served
# within d if W is below both d and their patience.

# %%
simulated = long_run.measures(within=1)
formulas = [qs.solve(queue, method, within=1) for method in ("fluid", "diffusion")]
shown = ["virtual_wait_mean", "virtual_wait_variance", "service_level"]
print(qs.side_by_side(simulated, *formulas, only=shown, errors=True))

# %% [markdown]
# The service level is close. The variance is somewhat too high, and lesson 6 says why: over one
# patience time, lognormal service has not yet shown all of its variability.
#
# ## Break it
#
# If that is the reason, shorter patience must make it worse, and more servers cannot help. We take
# a thousand of them, and a mean patience of half a service time.

# %%
hasty = queue.replace(servers=1000, arrival_rate=1200, patience=qs.exponential(mean=0.5))
hasty_run = qs.simulate(hasty, horizon=800, seed=SEED, start="equilibrium", engine="fast")
overstated = qs.Diffusion(hasty).virtual_wait_variance / hasty_run.virtual_wait.variance()
print(f"OU variance / simulated variance = {overstated:.2f}")
qs.plots.histogram(hasty_run)
plt.show()

# %% [markdown]
# W is still Gaussian, but not with this variance. The theorem needs *both* limits.
#
# ## Summary
#
# - Around the fluid level, W is close to an OU process: a spring θ, shaken by noise σ.
# - Patience enters by w and by its hazard there; arrivals and service by their means and SCVs.
# - So W is about Gaussian, with variance σ²/(2θ).
#
# ## Try
#
# 1. Make service `qs.deterministic(value=1)`. Is the OU variance now too high or too low? Lesson
#    6's last figure shows how regular service looks over short windows.
# 2. Start an OU path far from w, with `initial=3`. Plot `model.mean(times, 3)` and a band from
#    `model.variance(times)` around it.
# 3. `run.diffusion_scaled("virtual_wait")` is the paper's √(n/γ) (W(γt) − w). Plot it for two
#    different n and γ. Can you tell them apart?
#
# The assignment for this lesson: `queuesim handout ou_process --out ou_process`.
