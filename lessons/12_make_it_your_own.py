# %% [markdown]
# # Lesson 12: Make it your own
#
# Real callers get busy signals, ring again, and are not all equal. **How do you model a rule that
# the library has never heard of?**
#
# **Predict.** If a third of the callers may jump the line, does the fraction who abandon, over all
# callers, go up, go down or stay?

# %%
import matplotlib.pyplot as plt
import numpy as np

import queuesim as qs

SEED = 1
queue = qs.Queue(
    servers=20,
    arrival_rate=24,
    service=qs.exponential(mean=1),
    patience=qs.exponential(mean=3),
)

# %% [markdown]
# `qs.System` has three SimPy processes: `source`, `customer` and `server`. Subclass it and change
# one. You have `self.env`, the waiting `self.line`, and `self.rng` for chance. Your one duty is to
# set `customer.departure` when you let someone go; every trace and measure follows from that.
#
# ## A finite waiting room
#
# There are only so many telephone lines. A caller who finds them all taken gets a busy signal.


# %%
class FiniteRoom(qs.System):
    places = 5

    def customer(self, customer):
        if not self.server_is_free() and len(self.line) >= self.places:
            customer.departure = self.env.now
        else:
            yield from super().customer(customer)


# %% [markdown]
# ## Balking
#
# To *balk* is to look at the line and not join it. Here each person ahead puts a caller off a
# little more.


# %%
class Balking(qs.System):
    def customer(self, customer):
        if self.rng.random() > 0.95 ** len(self.line):
            customer.departure = self.env.now
        else:
            yield from super().customer(customer)


# %% [markdown]
# ## Retrials
#
# Half of those who hang up ring again a little later, with the same question and fresh patience.


# %%
class Retrials(qs.System):
    def customer(self, customer):
        yield from super().customer(customer)
        abandoned = customer.start is None and customer.departure is not None
        if abandoned and self.rng.random() < 0.5:
            yield self.env.timeout(self.rng.exponential(2))
            self.add_customer(customer.service, patience=self.rng.exponential(3))


# %% [markdown]
# ## Priorities
#
# A third of the callers are members, and a server takes the first member in line if there is one.


# %%
class Priorities(qs.System):
    def customer(self, customer):
        customer.member = self.rng.random() < 1 / 3
        yield from super().customer(customer)

    def next_customer(self):
        for customer in self.line:
            if customer.member:
                self.line.leave(customer)
                return customer
        return super().next_customer()


# %% [markdown]
# All five systems get the same callers. Whoever leaves unserved counts as having abandoned, and a
# retrial counts as a new arrival.

# %%
systems = [qs.System, FiniteRoom, Balking, Retrials, Priorities]
runs = {s.__name__: qs.simulate(queue, 1500, warmup=30, seed=SEED, system=s) for s in systems}
results = {name: run.measures() for name, run in runs.items()}
shown = ["abandonment", "wait_mean", "queue_mean", "utilization", "virtual_wait_mean"]
print(qs.side_by_side(only=shown, **results))

axes = qs.plots.panels(2, 2, sharex=True, sharey=True)
for ax, name in zip(axes.flat, list(runs)[1:], strict=True):
    qs.plots.trace(runs["System"].queue_length.between(0, 80), ax, label="System", concept="guide")
    qs.plots.trace(runs[name].queue_length.between(0, 80), ax, label=name)
    qs.plots.finish(ax, "time", "queue length Q(t)")
plt.show()

# %% [markdown]
# ## Which laws still hold?
#
# *Little's law* says that the mean queue is the arrival rate times the mean wait. It is only
# bookkeeping, so it holds under any rule. So does the balance of flow: calls are served as fast as
# busy servers finish them. Use both to check any model that you write.

# %%
rows = []
for name, result in results.items():
    rate = result.details["customers"] / (1500 - 30)
    little = rate * result["wait_mean"].value / result["queue_mean"].value
    served = rate * (1 - result["abandonment"].value)
    flow = served / (queue.capacity * result["utilization"].value)
    rows.append([name, rate, little, flow])
print(qs.Table(["system", "arrival rate", "λ × wait / queue", "served / finished"], rows))

# %% [markdown]
# The fluid and OU formulas, on the other hand, describe the plain queue only.
#
# ## Break it
#
# The first table has no virtual wait for priorities. Ask for it.

# %%
try:
    print(runs["Priorities"].virtual_wait)
except qs.NotApplicable as reason:
    print(reason)

callers = runs["Priorities"].system.customers
lost = {}
for name, member in ("members", True), ("others", False):
    lost[name] = np.mean([each.start is None for each in callers if each.member == member])
    print(f"{name}: {lost[name]:.1%} abandon")

# %% [markdown]
# A wait now depends on who you are and on who comes after you, so there is no one W(t). Priority
# has moved the losses from one group to the other, and hardly changed their total: the servers can
# do no more than before.
#
# ## Summary
#
# - A new rule is a few lines in a subclass, and the instrumentation comes along.
# - Counts, waits and Little's law hold under any rule. W needs first come, first served.
#
# ## Try
#
# 1. Set `places` to 0, and check the loss against Erlang B: `qs.solve` with
#    `patience=qs.deterministic(value=0)`.
# 2. Let nine in ten ring again. What does the centre think that its arrival rate is?
# 3. Serve the *last* in line first. What happens to the waits of those who are served? For
#    intervals, pass your class to `qs.estimate`, with `system=` and a modest `horizon`.
