# %% [markdown]
# # Lesson 3: The virtual waiting time
#
# A recorded voice says: "Your expected wait is four minutes." **What number should it announce?**
#
# **Predict.** Is the average of the waits that callers really had a fair answer, too high or too
# low?

# %%
import heapq
import math

import matplotlib.pyplot as plt

import queuesim as qs

SEED = 1

# %% [markdown]
# ## Five customers
#
# Here are five customers for one server, each as (arrival, service, patience). Work out on paper
# who is served and when, before you run the cell.

# %%
customers = [(0, 4, 9), (1, 2, 1), (2.5, 3, 9), (3, 1, 9), (9, 2, 9)]
run = qs.replay(customers, servers=1)
print(run.narrate())

# %% [markdown]
# The *virtual waiting time* W(t) is how long a customer would wait who arrived at time t and never
# gave up. Nobody need arrive then: it is a question that we can ask at every instant.
#
# Between arrivals the moment at which a server comes free stands still, so W falls at slope −1,
# until it reaches 0. It jumps when someone arrives *who will be served*.

# %%
top, bottom = qs.plots.panels(2, sharex=True)
qs.plots.timeline(run, top)
qs.plots.virtual_wait(run, bottom)
offered = run.record.offered_wait
bottom.plot(run.record.arrival, offered, "o", color="black", label="offered wait", clip_on=False)
qs.plots.finish(bottom)
plt.show()

# %% [markdown]
# A customer's *offered wait* is W just before they arrive: the dots. They abandon if their
# patience is no longer than that. Customer 2 does, so never takes the server, and W does not jump
# for them even while they stand in line.
#
# ## Building W by hand
#
# That picture is an algorithm. Keep the times at which the servers come free, in a heap so that
# the earliest is always first. It needs no clock and no events, and it is queuesim's *fast
# engine*.


# %%
def offered_waits(customers, servers):
    free, waits = [0.0] * servers, []
    for arrival, service, patience in customers:
        wait = max(free[0] - arrival, 0.0)
        if wait == 0 or wait < patience:
            heapq.heapreplace(free, arrival + wait + service)
        waits.append(wait)
    return waits


by_hand = offered_waits(customers, servers=1)
print("by hand: ", by_hand)
print("by SimPy:", offered.tolist())

# %% [markdown]
# We can also test the definition itself. Put in a real customer of infinite patience, run
# everything again, and see how long they wait.

# %%
for time in 1.5, 3.5, 8.5:
    rerun = qs.replay([*customers, (time, 1, math.inf)], servers=1).record
    (real_wait,) = rerun.wait[rerun.arrival == time]
    print(f"W({time}) = {run.virtual_wait(time)}, and a real customer waits {real_wait}")

# %% [markdown]
# ## Offered waits and actual waits
#
# Now a busy centre. A customer's *actual* wait ends with service or with abandonment, so it is the
# smaller of the offered wait and the patience.

# %%
queue = qs.Queue(
    servers=10,
    arrival_rate=15,
    service=qs.exponential(mean=1),
    patience=qs.exponential(mean=2),
)
busy = qs.simulate(queue, horizon=4000, seed=SEED)
record = busy.record
means = {
    "W, averaged over time": busy.virtual_wait.mean(),
    "offered wait, over all customers": record.offered_wait.mean(),
    "actual wait, over those served": record.wait[record.served].mean(),
    "actual wait, over all customers": record.wait.mean(),
}
print(qs.Table(["mean of", "value"], list(means.items())))

# %% [markdown]
# The first two agree, because Poisson arrivals come without regard to the state of the queue and
# so see its time averages (the rule is called PASTA). The actual waits are shorter: long ones are
# cut off by abandonment. Even those who were served are a lucky sample. So an announcement that is
# based on recorded waits promises too much.
#
# Here is the same queue as a film. Open the file in a browser, and watch for W to jump as a
# customer arrives.

# %%
film = qs.plots.animate(qs.simulate(queue, horizon=12, seed=SEED))
print("Saved", film.save("queue-in-motion.html"))

# %% [markdown]
# ## Break it
#
# Do arrivals always see the time average? Let one customer come every minute exactly, for a
# service of 0.9 minutes.

# %%
clockwork = qs.Queue(
    servers=1, interarrival=qs.deterministic(value=1), service=qs.deterministic(value=0.9)
)
regular = qs.simulate(clockwork, horizon=1000)
print(f"mean of W over time {regular.virtual_wait.mean():.3f}")
print(f"mean offered wait   {regular.record.offered_wait.mean():.3f}")

# %% [markdown]
# These customers always come at the best moment. Averages over time and averages over customers
# are different things, though Poisson arrivals guarantee that they agree.
#
# ## Summary
#
# - W(t) is a sawtooth: it falls at slope −1, and jumps for each arrival who will be served.
# - The offered wait and the patience decide a customer's fate. So the distribution of W gives the
#   abandonment and the waits, which is why the theory is all about W.
#
# ## Try
#
# 1. Give customer 2 a patience of 3, and then of 3.1. Predict both pictures first.
# 2. Use two servers. Which customers still wait?
# 3. Make the busy centre's arrivals bursty, with `interarrival=qs.gamma(mean=1 / 15, scv=5)` in
#    place of its `arrival_rate`. Do customers now see more than the time average of W, or less?
#
# The assignment for this lesson: `queuesim handout virtual_wait --out virtual_wait`.
