"""SimPy's environment, with the model's order for things that happen at the same instant."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

# Patience runs out first. Then servers finish and take the next in line: those are ordinary SimPy
# events, of priority NORMAL. Arrivals come last.
FIRST, LAST = URGENT, EventPriority(NORMAL + 1)


class Clock(simpy.Environment):
    """An environment that can wake a process at an exact time, first or last in its instant."""

    def at(self, time: float, priority: EventPriority = NORMAL) -> simpy.Event:
        """An event at `time`. A timeout would land on now + (time - now), which can round off."""
        event = simpy.Event(self)
        event._ok, event._value = True, None  # as SimPy's own Timeout does
        heappush(self._queue, (time, priority, next(self._eid), event))
        return event
