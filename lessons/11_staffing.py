# %% [markdown]
# # Lesson 11: Staffing a call centre
#
# A bank gets one call a second, and a call takes 230 seconds on average. It promises that 80% of
# callers reach an agent within two minutes. **How many agents does it need?**
#
# **Predict.** The calls would keep 230 agents busy. Is the answer above that, or below?
#
# This is the example of section 4.2 of He (2015).

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1
bank = qs.Queue(
    servers=230,
    arrival_rate=1,
    service=qs.lognormal(mean=230, scv=5),
    patience=qs.hyperexponential(probs=[0.98, 0.02], means=[1000, 6]),
)

# %% [markdown]
# ## The callers
#
# A few callers hang up within seconds, and the rest are patient. So the hazard of hanging up starts
# high, and falls as the hasty ones leave.

# %%
ax, seconds = qs.plots.panels(figsize=(8, 3)), np.linspace(0, 120, 241)
ax.plot(seconds, bank.patience.hazard(seconds), **qs.plots.line("exact"))
qs.plots.finish(ax, "time waited (s)", "hazard (per second)").set_ylim(bottom=0)
plt.show()

# %% [markdown]
# ## Four answers
#
# `qs.staff` searches for the fewest servers that meet a target. We ask four models:
#
# - *Erlang C*, the planner's standard: exponential service, and nobody abandons;
# - *Z–M* (Zeltyn and Mandelbaum): the real patience, but still exponential service;
# - *diffusion*: the same formula with the real SCV of service;
# - *refined*, from lesson 10.

# %%
promise = {"service_level": 0.8, "within": 120}
methods = ["erlang-c", "zm", "diffusion", "refined"]
answers = {method: qs.staff(bank, method=method, **promise).servers for method in methods}
print(qs.Table(["method", "agents"], list(answers.items())))

# %% [markdown]
# Every model that knows about abandonment staffs *below* the offered load. The promise lets a fifth
# of the callers down, and those who hang up make room for the rest.
#
# The answers differ, so simulation must judge. We simulate each level on the same calls.

# %%
levels = sorted(set(answers.values()) - {answers["erlang-c"]} | {205, 216})
judged = qs.sweep(
    bank, "servers", levels, within=120, seed=SEED, warmup=15_000, horizon=165_000, replications=10
)
curves = [qs.sweep(bank, "servers", range(203, 218), method=m, within=120) for m in methods[1:]]
qs.plots.sweep([*curves, judged], "service_level", target=0.8)
plt.show()
print(judged.table("service_level", "abandonment"))
for method in methods[1:]:
    mean = qs.solve(bank.replace(servers=answers["refined"]), method)["virtual_wait_mean"]
    print(f"mean of W with {answers['refined']} agents, by {method}: {mean:.0f} s")

# %% [markdown]
# ## The cost of assuming exponential service
#
# All three models nearly agree on the *mean* wait, as the last lines show. But the promise is about
# a tail, and variable service spreads the wait out. Z–M misses that spread: its level clearly
# breaks the promise. The diffusion model overstates the spread, as the SVPR here is about 0.5, so
# its curve lies below the refined one.
#
# Is the refined level enough? A run this short cannot say, if its interval holds the target. The
# points share their calls, so the whole row can sit high or low. Telling neighbouring levels apart
# takes tens of millions of calls: that is the first exercise.
#
# Here is what the Z–M level really delivers as service grows more variable, by the refined model.

# %%
rows, delivered = [], {}
for scv in 1, 3, 5, 8:
    centre = bank.replace(servers=answers["zm"], service=qs.lognormal(mean=230, scv=scv))
    delivered[scv] = qs.solve(centre, "refined", within=120)["service_level"].value
    rows.append([scv, f"{delivered[scv]:.1%}", qs.staff(centre, **promise).servers])
print(qs.Table(["SCV of service", f"service level with {answers['zm']}", "agents needed"], rows))

# %% [markdown]
# ## A second promise
#
# Someone who hangs up after three seconds has hardly been let down. The *effective abandonment* is
# the fraction who abandon among those who wait longer than some delay. The bank wants that under
# 5%, past one minute.

# %%
for method in methods[1:]:
    answer = qs.staff(bank, max_effective_abandonment=0.05, within=60, method=method)
    print(f"{method:10} {answer.servers} agents")

# %% [markdown]
# ## Break it
#
# We have argued over two or three agents, taking the arrival rate as known. It is a forecast. Keep
# the refined answer, and let the forecast be a little off.

# %%
staffed = bank.replace(servers=answers["refined"])
forecast = qs.sweep(staffed, "arrival_rate", [0.95, 1.0, 1.05], method="refined", within=120)
print(forecast.table("service_level", "abandonment"))

# %% [markdown]
# An error of 5% in the forecast costs more than the choice among the three models did. A better
# model is worth having, and a better forecast more so.
#
# ## Summary
#
# - With patient callers and a loose target, the right staffing is below the offered load.
# - A service level depends on the variance of W, so assuming exponential service understaffs when
#   service is more variable than that.
# - Search with a formula, and confirm by simulation.
#
# ## Try
#
# 1. Run `qs.staff(bank, method="simulation", **promise)`. It may take minutes without Numba. Can it
#    tell its answer from the next level?
# 2. Ask `qs.staff` for 80% within 5 seconds, one method at a time. Which refuse, and why?
# 3. Add `max_abandonment=0.05` to the promise. Which of the two targets decides?
#
# The assignment for this lesson: `queuesim handout staffing --out staffing`.
