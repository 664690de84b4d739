# %% [markdown]
# # Lesson 13: Hidden patience
#
# Every model so far took the distribution of patience as given. A real centre has only its log: for
# each call, how long it waited, and whether it was served. **How patient are its callers?**
#
# **Predict.** Those who hung up had waited under a minute on average. Is the mean patience under a
# minute too? If not, how far off is it?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1

# %% [markdown]
# ## A log whose truth we know
#
# The log in this lesson is **simulated**, so that we can mark our own answers. Times are in
# seconds. Most callers are patient, and one in ten is hasty.

# %%
truth = qs.Queue(
    servers=8,
    arrival_rate=1 / 22,
    service=qs.lognormal(mean=180, scv=1.5),
    patience=qs.hyperexponential(probs=[0.9, 0.1], means=[400, 20]),
)
qs.simulate(truth, horizon=800_000, seed=SEED).write_log("simulated-calls.csv")
log = qs.read_log("simulated-calls.csv")  # it does not look at the file's patience column

wait, abandoned = log.wait[log.queued], log.abandoned[log.queued]
naive = wait[abandoned].mean()
print(f"{len(log):,} calls; {len(wait):,} had to queue; {abandoned.sum():,} hung up")
print(f"those had waited {naive:.0f} s on average; true mean patience {truth.patience.mean:.0f} s")

# %% [markdown]
# ## Censoring
#
# We see a caller's patience only if it runs out before a server comes, so we see mostly the short
# ones. A caller who was served after 90 seconds tells us something too: their patience was *more
# than* 90. Such an observation is *censored*. Dropping it throws away the patient callers.
#
# If patience is exponential, everyone in line hangs up at the same rate. That rate is the hang-ups
# per second of waiting, *by anyone*. So the estimate of the mean is:

# %%
exponential_mean = wait.sum() / abandoned.sum()
print(f"all waiting / all hang-ups = {exponential_mean:.0f} s")

# %% [markdown]
# That is far better, though patience is not exponential here.
#
# ## Kaplan–Meier
#
# We can do without a formula for the shape. Go through the waits from short to long. At each
# hang-up, one of those still waiting has gone, so the chance of lasting any longer shrinks by that
# fraction. A served caller just leaves the count. This is the *Kaplan–Meier* estimate of the
# survival function S(t) = P[patience > t].

# %%
order = np.argsort(wait)
still_waiting = len(wait) - np.arange(len(wait))
survival = np.cumprod(1 - abandoned[order] / still_waiting)

seconds = np.linspace(0, 500, 251)
only_seen = [np.mean(wait[abandoned] > t) for t in seconds]
ax = qs.plots.panels()
ax.plot(seconds, only_seen, label="hang-ups alone", **qs.plots.line("abandoned"))
ax.step(wait[order], survival, where="post", label="Kaplan–Meier", **qs.plots.line("data"))
ax.plot(
    seconds,
    truth.patience.survival(seconds),
    label="truth",
    **qs.plots.line("exact", linestyle="--"),
)
qs.plots.finish(ax, "time waited t (s)", "P[patience > t]").set_xlim(0, 500)
plt.show()

# %% [markdown]
# ## From a log to a queue
#
# `qs.fit_log` does all this, and fits distributions with the censoring allowed for. It fits service
# and arrivals too. The *hazard*, the rate of hanging up after each length of wait, shows the hasty
# callers most clearly.

# %%
fit = qs.fit_log(log)
left, right = qs.plots.panels(1, 2, figsize=(11, 4.4))
qs.plots.patience_fit(fit, left)
qs.plots.patience_hazard_fit(fit, right)
plt.show()

fitted = fit.queue(servers=8)
print(fitted, end="\n\n")
predictions = {
    "truth": qs.solve(truth, within=20),
    "fitted": qs.solve(fitted, within=20),
    "naive": qs.solve(fitted.replace(patience=qs.exponential(mean=naive)), within=20),
}
print(qs.side_by_side(only=["abandonment", "wait_mean", "service_level"], **predictions))

# %% [markdown]
# The naive patience predicts too many hang-ups, and yet far too good a service level: callers who
# vanish quickly leave short waits behind.
#
# ## Break it
#
# A log knows nothing about waits that nobody had. Here are two crowds who behave alike for two
# minutes, and then very differently, in a centre so well staffed that few wait that long. The
# data's *reach* is the longest wait that twenty callers lasted. We also print the share of callers
# whose patience is longer than that, and so was never put to the test.

# %%
rows = []
for late_rate in 1 / 100, 1 / 5000:
    crowd = qs.hazard(breaks=[120], rates=[1 / 300, late_rate])
    well_staffed = truth.replace(servers=13, patience=crowd)
    qs.simulate(well_staffed, horizon=600_000, seed=SEED).write_log("simulated-quiet.csv")
    found = qs.fit_log("simulated-quiet.csv").patience
    rows.append([crowd.mean, found.exponential_mean, found.reach, f"{found.beyond_reach:.0%}"])
print(qs.Table(["true mean", "fitted mean", "data reach (s)", "more patient than that"], rows))

# %% [markdown]
# The true means are far apart, and the fitted ones are not. A mean patience is mostly a guess about
# a tail that was never seen. Happily, waits and abandonment depend only on patience up to the waits
# that occur. The danger is in using such a fit for a centre with far fewer agents.
#
# ## Real data
#
# Ilan Guedj and Avi Mandelbaum of the Technion have published every call to an Israeli bank in
# 1999, as the "Anonymous Bank" call-centre data. Its terms ask you to acknowledge the source and to
# notify Avi Mandelbaum. Give a month's file to `qs.read_log` above, just as it is, or run
# `queuesim fit` on it. Your own CSV or xlsx export works too, if it has each call's arrival, wait,
# outcome and service time.
#
# ## Summary
#
# - Served callers' waits are censored observations of patience. Never drop them.
# - Kaplan–Meier estimates the survival function, as far as the waits reach and no further.
#
# ## Try
#
# 1. Use 6 servers, and then 11. How does the naive estimate change, though the callers do not?
# 2. Kaplan–Meier assumes that the offered wait is independent of patience. Would that still hold if
#    valued customers, who are also more patient, could jump the line?
#
# The assignment for this lesson: `queuesim handout censoring --out censoring`.
