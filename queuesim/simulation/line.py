"""The customer as the processes see them, and the line in which customers wait."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(eq=False)
class Customer:
    """Three times drawn in advance, and two that the processes fill in for the record."""

    arrival: float
    service: float
    patience: float
    start: float | None = None  # of service; it stays None for one who abandons
    departure: float | None = None


class Line:
    """Waiting customers, longest-waiting first. Leaving from the middle costs no search."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[Customer, None] = OrderedDict()

    def join(self, customer: Customer) -> None:
        self._waiting[customer] = None

    def leave(self, customer: Customer) -> None:
        del self._waiting[customer]

    def take_first(self) -> Customer | None:
        return self._waiting.popitem(last=False)[0] if self._waiting else None

    def __contains__(self, customer: Customer) -> bool:
        return customer in self._waiting

    def __iter__(self) -> Iterator[Customer]:
        return iter(self._waiting)

    def __len__(self) -> int:
        return len(self._waiting)
