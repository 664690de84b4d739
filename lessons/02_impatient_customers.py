# %% [markdown]
# # Lesson 2: Many servers, impatient customers
#
# A call centre has 20 agents, and gets more calls than they can handle. **Does the line grow for
# ever?**
#
# **Predict.** Callers hang up after five minutes on average. If a fifth more calls come than can
# be served, what fraction hang up? Does it depend on how patient they are?

# %%
import inspect

import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1

# %% [markdown]
# ## Abandonment
#
# With n servers the *load* is ρ = λ/(nμ): the work that arrives, over the work that can be done.
# The queue is *overloaded* if ρ > 1. Each customer has a *patience* time, and *abandons* if it
# runs out before a server takes them.
#
# Here is the library's own customer process. Servers are processes too, and they do the serving.
# So a customer either wakes an idle server (`succeed` hands them over), or joins the line and
# sleeps until their patience ends. `FIRST` says that in a tie, patience runs out first.

# %%
print(inspect.getsource(qs.System.customer))

# %% [markdown]
# Q(t), the *queue length*, is the number waiting at time t. We run the same callers twice: once
# with endless patience, and once with patience of mean 5.

# %%
patient = qs.Queue(servers=20, arrival_rate=24, service=qs.exponential(mean=1))
impatient = patient.replace(patience=qs.exponential(mean=5))
never_leave = qs.simulate(patient, horizon=150, seed=SEED)
may_leave = qs.simulate(impatient, horizon=150, seed=SEED)

ax = qs.plots.trace(never_leave.queue_length, label="nobody abandons", concept="guide")
qs.plots.trace(may_leave.queue_length, ax, label="mean patience 5")
qs.plots.finish(ax, "time", "queue length Q(t)", "Abandonment keeps an overloaded queue stable")
plt.show()

# %% [markdown]
# A longer line has more people running out of patience, so it grows only until the hang-ups
# balance the excess. Servers can take at most 1/ρ of the calls, so about (ρ − 1)/ρ must abandon,
# however patient they are. Patience decides only how long they wait first.
#
# With exponential service and patience this queue is called M/M/n+M, or *Erlang A*, and
# `qs.solve` gives its long-run measures exactly.

# %%
by_patience = qs.sweep(impatient, "patience.mean", [1, 5, 25], method="exact")
print(by_patience.table("abandonment", "wait_mean", "queue_mean"))
print(f"(ρ - 1)/ρ = {1 - 1 / impatient.load:.4f}")

# %% [markdown]
# ## Erlang C against Erlang A
#
# Planners often use *Erlang C*, the same model with nobody abandoning. Watch the two as the load
# climbs.

# %%
loads = np.linspace(0.7, 1.2, 51)
erlang_a = qs.sweep(impatient, "load", loads, method="erlang-a")
erlang_c = qs.sweep(impatient, "load", loads, method="erlang-c")
simulated = qs.sweep(impatient, "load", loads[::10], seed=SEED, horizon=1500, replications=10)
ax = qs.plots.sweep([erlang_c, erlang_a, simulated], "wait_mean")
ax.set_ylim(0, 1.5)
plt.show()

# %% [markdown]
# They agree while few callers wait. Near a load of 1 Erlang C predicts enormous waits, and past it
# has no answer at all. The few who do abandon leave just when the line is longest, which helps
# everyone behind them.
#
# ## Three ways to staff
#
# The *offered load* a = λ/μ is the number of servers that the calls would keep busy if nobody
# ever waited. Let a centre grow, and staff it by one of three rules:
#
# - *quality-driven* (QD): a fifth more servers than a;
# - *quality- and efficiency-driven* (QED): a + ½√a servers;
# - *efficiency-driven* (ED): a fifth fewer than a.
#
# **Predict** what becomes of the chance of having to wait, under each.

# %%
rules = {"QD": lambda a: 1.2 * a, "QED": lambda a: a + np.sqrt(a) / 2, "ED": lambda a: 0.8 * a}
rows, waiting = [], {}
for regime, rule in rules.items():
    for offered in 25, 400, 10_000:
        centre = impatient.replace(servers=round(rule(offered)), arrival_rate=offered)
        result = qs.solve(centre)
        waiting[regime] = result["wait_probability"].value
        shown = [
            f"{result[name]:.3f}" for name in ("wait_probability", "abandonment", "utilization")
        ]
        rows.append([regime, offered, centre.servers, *shown])
print(qs.Table(["regime", "offered load", "servers", "wait at all", "abandon", "busy"], rows))

# %% [markdown]
# In a large QD centre nobody waits and agents idle. In a QED one some wait, briefly, while agents
# are almost always busy. In an ED one everybody waits and a fixed share abandons. A real centre is
# in the ED regime in its peak hour, and that is the regime that this course studies.
#
# ## Break it
#
# Erlang A knows patience only by its mean. Here are three crowds with the same mean patience.

# %%
shapes = [qs.gamma(mean=5, scv=3), qs.exponential(mean=5), qs.deterministic(value=5)]
by_shape = qs.sweep(impatient, "patience", shapes, method="exact")
print(by_shape.table("abandonment", "wait_mean"))

# %% [markdown]
# About as many abandon, but the waits are nothing alike. What counts is how soon the *least*
# patient callers give up. Lesson 5 turns that remark into a formula.
#
# ## Summary
#
# - With abandonment, a queue is stable at any load.
# - In overload about (ρ − 1)/ρ of the customers abandon; patience sets the wait.
# - Erlang C is far too gloomy near a load of 1.
#
# ## Try
#
# 1. At the end, print `qs.solve(impatient.replace(patience=qs.deterministic(value=0)))`. Callers
#    who will not wait at all give *Erlang B*. Why are more than (ρ − 1)/ρ of them lost?
# 2. Change the ½ in the QED rule to 0, and to −1. Where does the chance of waiting settle?
#
# The assignment for this lesson: `queuesim handout reneging --out reneging`.
