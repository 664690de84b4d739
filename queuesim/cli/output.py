"""Printing: answers go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any


def check_plot(path: str | Path | None) -> None:
    """Refuse a figure that cannot be written. matplotlib is imported only if one is asked for."""
    if path:
        from queuesim.plots.style import check_picture

        check_picture(path)


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_note(note: str) -> None:
    sys.stdout.flush()
    print(note, file=sys.stderr)


def print_table(table: Any) -> None:
    """The rows go to standard output, and the notes under them to standard error."""
    print(replace(table, notes=()))
    for note in table.notes:
        print_note(note)
