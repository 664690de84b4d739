"""Stepping through a lesson on a terminal: its text, its code, their output and their figures."""

import contextlib
import sys
from pathlib import Path
from typing import Any
from unittest.mock import patch

import matplotlib.pyplot as plt
from rich.console import Console
from rich.markdown import Markdown
from rich.padding import Padding
from rich.syntax import Syntax

from queuesim.course.lessons import find_lesson
from queuesim.course.scripts import read_cells
from queuesim.files import PathLike, make_folder, replacing

WIDTH = 104


def run_lesson(
    number: int, out: PathLike = "queuesim-lessons", *, pause: bool | None = None
) -> dict[str, Any]:
    """Run a lesson cell by cell, with its figures and files going into `out`.

    On a terminal it waits for Enter before each piece of code. Returns the lesson's variables.
    """
    lesson, folder = find_lesson(number), make_folder(out)
    pause = sys.stdin.isatty() and sys.stdout.isatty() if pause is None else pause
    console = Console(highlight=False)
    console.width = min(console.width, WIDTH) if console.is_terminal else WIDTH
    gallery = _Gallery(folder, lesson.number, windows=pause)
    variables: dict[str, Any] = {"__name__": "__main__"}
    with contextlib.chdir(folder), patch.object(plt, "show", gallery.show):
        for cell in read_cells(lesson.script):
            if cell.cell_type == "markdown":
                console.print(Padding(Markdown(cell.source), (1, 0)))
                continue
            code = Syntax(cell.source, "python", theme="ansi_dark", word_wrap=True)
            console.print(Padding(code, (0, 0, 1, 4), expand=False))
            if pause and not _goes_on("Enter runs this, and q quits: "):
                break
            gallery.close()
            exec(compile(cell.source, lesson.path.name, "exec"), variables)
        else:
            if pause:
                _goes_on("That is the end. Enter closes the lesson: ")
    gallery.close()
    return variables


def _goes_on(prompt: str) -> bool:
    try:
        return not input(prompt).strip().lower().startswith("q")
    except EOFError:
        return False


class _Gallery:
    """Stands in for `plt.show`: it saves each figure, and opens it too if there is a screen."""

    def __init__(self, folder: Path, lesson: int, windows: bool) -> None:
        self.folder, self.lesson, self.windows = folder, lesson, windows
        self.saved = 0
        self.others = set(plt.get_fignums())  # the caller's own figures

    def show(self) -> None:
        for number in sorted(set(plt.get_fignums()) - self.others):
            figure = plt.figure(number)
            self.saved += 1
            name = f"lesson-{self.lesson:02}-{self.saved}.png"
            with replacing(name) as draft:
                figure.savefig(draft, dpi=110)
            print(f"[figure: {self.folder / name}]")
            if self.windows and figure.canvas.required_interactive_framework:
                figure.show()
                figure.canvas.flush_events()

    def close(self) -> None:
        for number in set(plt.get_fignums()) - self.others:
            plt.close(number)
