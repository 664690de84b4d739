# %% [markdown]
# # Lesson 14: The lunchtime peak
#
# A helpline opens at 8:00, and calls swell to a peak at 12:00. They are long: twenty minutes on
# average. **When is the line at its worst, and how should the day be staffed?**
#
# **Predict.** With the same staff all day, are waits longest before noon, at noon, or after?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1
MINUTE = 1 / 60  # time is in hours


def calls_an_hour(hour):
    return 0 if hour < 8 else 90 + 150 * np.exp(-(((hour - 12) / 1.2) ** 2))


demand = qs.Demand.from_function(calls_an_hour, until=17, steps=17 * 12)
helpline = qs.Queue(
    servers=55,
    arrival_rate=demand,
    service=qs.lognormal(mean=20 * MINUTE, scv=2),
    patience=qs.exponential(mean=30 * MINUTE),
)

# %% [markdown]
# ## Into overload, and out again
#
# The arrivals are Poisson, with a rate λ(t) that varies. There is no steady state now, so we look
# at many independent days: their mean, and the band that holds most of them. The fluid model of
# lesson 5 follows a changing rate as well.

# %%
hours = np.linspace(8, 17, 271)
days = qs.simulate_many(helpline, hours, replications=300, seed=SEED)
top, bottom = qs.plots.panels(2, sharex=True)
needed = demand(hours[:-1]) * helpline.service.mean
top.fill_between(hours[:-1], needed, color="0.87", label="λ(t) × mean service")
qs.plots.finish(qs.plots.band(days, "busy", top), "", "busy servers")
qs.plots.finish(qs.plots.band(days, "queue_length", bottom), "hour of the day")
plt.show()

worst = hours[days.mean("queue_length").argmax()]
print(f"the mean queue peaks {(worst - 12) / MINUTE:.0f} minutes after the calls do")

# %% [markdown]
# Congestion lags behind demand, for two reasons. A call occupies its server for a while after it
# arrives. And the line keeps growing for as long as more comes in than goes out, which is still so
# after the peak.
#
# The fluid path runs below the mean, most of all as overload begins and ends. There the load is
# near 1, and chance makes a queue where the fluid model has none.
#
# ## The load that lags
#
# Imagine unlimited servers. The mean number busy at time t is then exactly
#
#     m(t) = ∫ λ(t − u) P[service > u] du,
#
# the calls that came earlier and are still going on. This *offered load* is a smoothed and delayed
# copy of the arrivals. For a gentle peak, the delay is about mean service × (1 + SCV)/2.

# %%
unlimited = qs.fluid_path(helpline.replace(servers=10_000), horizon=17)
lag = unlimited.times[unlimited.busy.argmax()] - 12
rule = helpline.service.mean * (1 + helpline.service.scv) / 2
print(f"the offered load peaks {lag / MINUTE:.0f} minutes late; the rule says {rule / MINUTE:.0f}")

# %% [markdown]
# The rule overshoots, as this peak is sharp and the longest calls outlast it.
#
# ## Staffing each half hour by itself
#
# The target is 80% of calls answered within one minute, in every half hour. The usual method takes
# each half hour's calls, and staffs as if that rate had held for ever, by Erlang C.
#
# `qs.plan_day` starts from the offered load instead, and corrects the plan by simulation. It then
# checks both plans on days that it has not seen.

# %%
opening_hours = qs.Demand.from_counts(
    np.diff(demand.expected(np.arange(8, 17.25, 0.25))), interval=0.25, start=8
)
plan = qs.plan_day(
    helpline.replace(arrival_rate=opening_hours),
    service_level=0.8,
    within=MINUTE,
    period=0.5,
    replications=300,
    seed=SEED,
)
print(plan.table(hour=1))

top, bottom = qs.plots.panels(2, sharex=True)
for day, label, concept in (
    (plan.checked, "simulated plan", "simulation"),
    (plan.erlang_c, "Erlang C", "markovian"),
):
    top.stairs(day.servers, day.edges, baseline=None, label=label, **qs.plots.line(concept))
    qs.plots.periods(day, "service_level", bottom, label=label, concept=concept)
bottom.axhline(0.8, label="target", **qs.plots.line("guide"))
qs.plots.finish(top, ylabel="servers")
qs.plots.finish(bottom, "hour of the day")
plt.show()

# %% [markdown]
# The Erlang C plan has its agents in the wrong place. It hires too many while calls are rising,
# when the centre is still emptier than a steady state would be. It sends them home too soon after
# the peak, when the peak's calls are still in progress. Its figure for the whole day hides that.
#
# The simulated plan holds the target throughout, to within the shaded error. A half hour can come
# out a little below it, since both the planning and the check rest on a few hundred days.
#
# ## Break it
#
# Is the usual method always so bad? Make calls ten times as short and ten times as many, so that
# the load is the same but the lag is a few minutes.

# %%
brisk = qs.Queue(
    servers=plan.erlang_c.queue.servers,
    arrival_rate=qs.Demand(edges=opening_hours.edges, rates=10 * np.array(opening_hours.rates)),
    service=helpline.service.scaled(0.1),
    patience=helpline.patience.scaled(0.1),
)
brisk_day = qs.estimate_day(brisk, period=0.5, within=MINUTE / 10, replications=60, seed=SEED)
for name, day in ("long calls", plan.erlang_c), ("short calls", brisk_day):
    levels = day.column("service_level")[0]
    print(f"Erlang C plan, {name}: half hours from {levels.min():.0%} to {levels.max():.0%}")

# %% [markdown]
# With short calls each half hour does come near its own steady state, and the method is sound. What
# matters is the length of a call against the speed at which demand changes.
#
# ## Summary
#
# - Congestion lags behind demand, by about the remaining length of a call in progress, or more.
# - Staff for the offered load m(t), not for the calls of the moment.
# - Judge a plan period by period, on fresh random numbers.
#
# ## Try
#
# 1. Make service deterministic, with the same mean. Predict the lag first.
# 2. Give the helpline a `qs.Schedule` in which a third of the staff take lunch from 12:00 to 13:00.
#    When does the line recover?
# 3. Put your own calls per interval in a CSV file, and run `queuesim day` on it.
