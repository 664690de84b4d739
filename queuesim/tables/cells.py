"""One cell as a number or a duration. A cell that is neither raises ValueError."""

import re
from collections.abc import Iterable

import numpy as np

from queuesim.tables.header import UNITS
from queuesim.tables.sources import EXACT

BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"}

_SPACES = " \xa0\u202f\u2009'’"  # these only ever separate thousands
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|[1-9]\d?(?:{other}\d\d)+"
        rf"{other}\d{{3}})(?:[{mark}]\d*)?(?:e[+-]?\d+)?|[+-]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, other in ((".", ","), (",", r"\."))
}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}
_COLONS = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d*):([0-5]\d(?:[.,]\d+)?)")
_WITH_UNIT = re.compile(r"(\d[\d.,]*)\s*([a-z]+)[\s,]*")


def distinct(cells: Iterable[str]) -> tuple[list[str], np.ndarray]:
    """The distinct cells in order of appearance, and each row's index among them."""
    seen: dict[str, int] = {}
    which = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), int)
    return list(seen), which


def unwrapped(cell: str) -> str:
    """A cell without the ="..." in which exports protect it from Excel, or invisible marks."""
    cell = cell.strip("\u200b\u200e\u200f\ufeff\x1a")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _tidied(cell: str) -> str:
    return cell.removeprefix("'").replace("−", "-").replace("∞", "inf")


def to_number(cell: str, decimal: str) -> float:
    if cell.startswith(EXACT):
        return float(cell[1:])
    cell = _tidied(cell)
    if not _NUMBER[decimal].fullmatch(cell):
        raise ValueError(cell)
    return float(cell.translate(_TO_PYTHON[decimal]))


def decimal_shown(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark, if a number such as 2,5 shows it; else a number that fits both marks."""
    ambiguous = None
    for cell in cells:
        if ("." in cell or "," in cell) and not cell.startswith(EXACT):
            numbers = [amount for amount, _ in _WITH_UNIT.findall(cell)]
            number = numbers[-1] if numbers and not _NUMBER["."].fullmatch(cell) else cell
            marks = [mark for mark in _NUMBER if _NUMBER[mark].fullmatch(_tidied(number))]
            if len(marks) == 1:
                return marks[0], None
            if marks and ambiguous is None:
                ambiguous = cell
    return None, ambiguous


def to_duration(cell: str, decimal: str, unit: float, hours_first: bool) -> float:
    """Seconds, from a number of `unit`s, m:ss (h:mm if `hours_first`), h:mm:ss or 1m 15s."""
    cell = _tidied(cell).lower()
    sign = -1 if cell.startswith("-") else 1
    if match := _COLONS.fullmatch(cell.removeprefix("-")):
        days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
        if match[2] and minutes > 59:
            raise ValueError(cell)
        seconds = ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))
        return sign * seconds * (60 if hours_first and not match[2] else 1)
    if cell.startswith(EXACT) or _NUMBER[decimal].fullmatch(cell):
        return to_number(cell, decimal) * unit
    spelled = cell.removeprefix("pt")  # ISO 8601 writes PT1M15S
    parts = _WITH_UNIT.findall(spelled)
    if not parts or _WITH_UNIT.sub("", spelled) or any(word not in UNITS for _, word in parts):
        raise ValueError(cell)
    return sum(to_number(amount, decimal) * UNITS[word] for amount, word in parts)
