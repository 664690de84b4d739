# %% [markdown]
# # Lesson 4: Can you trust the number?
#
# You simulate twenty-five thousand calls, average their waits, and add the usual 95% confidence
# interval: the mean ± 1.96 s/√N. **How often does that interval hold the true mean?**
#
# **Predict** a percentage. We will use an Erlang A queue, whose true mean is known.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import queuesim as qs

SEED = 1
queue = qs.Queue(
    servers=20,
    arrival_rate=24,
    service=qs.exponential(mean=1),
    patience=qs.exponential(mean=5),
)
exact = qs.solve(queue, "exact")
truth = exact["wait_mean"].value

# %% [markdown]
# ## The start is not typical
#
# We want the *steady state*: how the queue behaves once it has forgotten how it began. But a run
# begins empty. Average many independent runs, called *replications*, and the start-up shows.

# %%
many = qs.simulate_many(queue, np.linspace(0, 60, 241), replications=800, seed=SEED)
ax = qs.plots.panels()
ax.plot(many.times, many.mean("queue_length"), label="mean of runs", **qs.plots.line("simulation"))
steady = exact["queue_mean"].value
ax.axhline(steady, label="steady state", **qs.plots.line("exact", linestyle="--"))
qs.plots.finish(ax, "time", "queue length Q(t)", "An empty start is forgotten only gradually")
plt.show()

# %% [markdown]
# So we leave out a *warm-up* at the start of each run. Here 50 is plenty.
#
# ## Neighbours wait alike
#
# The usual interval assumes independent observations. But a customer who waits long is followed by
# others who do. The *autocorrelation* at lag k is the correlation between the waits of customers
# who are k apart.


# %%
def waits_of(replication):
    run = qs.simulate(queue, horizon=1100, seed=SEED, replication=replication, engine="fast")
    return run.record.wait[run.record.arrival > 50]


waits = waits_of(0)
for lag in 1, 10, 100, 1000:
    print(f"lag {lag:4}: autocorrelation {np.corrcoef(waits[:-lag], waits[lag:])[0, 1]:5.2f}")

# %% [markdown]
# The cure is to find things that *are* nearly independent. Cut the run into a few long *batches*,
# and treat each batch's mean as one observation. Let us try both intervals on 100 runs.


# %%
def half_width(observations):
    """Half the width of a 95% interval, if the observations are independent."""
    return stats.t.ppf(0.975, len(observations) - 1) * stats.sem(observations)


means, widths = [], {"each wait": [], "ten batch means": []}
for replication in range(100):
    waits = waits_of(replication)
    means.append(waits.mean())
    widths["each wait"].append(half_width(waits))
    widths["ten batch means"].append(
        half_width([part.mean() for part in np.array_split(waits, 10)])
    )

means, coverage = np.array(means), {}
for ax, (name, half) in zip(qs.plots.panels(1, 2, sharey=True), widths.items(), strict=True):
    holds = np.abs(means - truth) <= half
    coverage[name] = holds.mean()
    for which, label, concept in (holds, "holds it", "simulation"), (~holds, "misses", "abandoned"):
        style = {"fmt": ".", "ms": 3, "lw": 1, "color": qs.plots.COLORS[concept], "label": label}
        ax.errorbar(np.flatnonzero(which), means[which], np.array(half)[which], **style)
    ax.axhline(truth, label="true mean", **qs.plots.line("exact", linestyle="--"))
    qs.plots.finish(ax, "run", "mean wait", f"From {name}: {holds.mean():.0%} hold it")
plt.show()

# %% [markdown]
# The means are the same in both panels. Only the claimed precision differs, and the first claim is
# false: the run holds far less information than its number of customers suggests.
#
# `qs.estimate` does all this for you. It chooses a warm-up and a length from the queue's own time
# scales, and takes its intervals from independent replications.
#
# ## Common random numbers
#
# What does one more server buy? Two independent estimates each have their own error. It is better
# to send the *same* customers through both queues, so that a busy spell hits both and cancels in
# the difference.

# %%
one_more = queue.replace(servers=21)
comparison = qs.compare(queue, one_more, seed=SEED, horizon=1000)
separately = np.hypot(
    *(each["wait_mean"].half_width for each in (comparison.first, comparison.second))
)
together = comparison.difference["wait_mean"]
print(f"change in the mean wait, from the same customers: {together}")
print(f"independent runs would give a half-width of about {separately:.3f}")
print(f"exact change: {qs.solve(one_more)['wait_mean'].value - truth:.4f}")

# %% [markdown]
# ## Break it
#
# An interval measures noise, and knows nothing of bias. Take many short replications with no
# warm-up.

# %%
hasty = qs.estimate(queue, seed=SEED, horizon=15, warmup=0, replications=400)
print(qs.side_by_side(hasty, exact, only=["wait_mean", "abandonment"]))

# %% [markdown]
# The interval is narrow, and wrong. More replications would only make it narrower. Read the
# warnings.
#
# ## Summary
#
# - Leave out a warm-up, or the start biases the answer.
# - Successive waits are correlated: take intervals from replications or from long batches.
# - Compare systems on common random numbers.
#
# ## Try
#
# 1. Use 1,000 batches in place of ten. What becomes of the coverage, and why?
# 2. Make the mean patience 50. Is a warm-up of 50 still enough?
# 3. Ask for `qs.estimate(queue, precision=0.005)`, and look in its `details` for what that cost.
#
# The assignment for this lesson: `queuesim handout output_analysis --out output_analysis`.
