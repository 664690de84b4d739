"""A run as a film: customers queue, abandon and are served, while W(t) and Q(t) are drawn."""

import heapq
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes

from queuesim.errors import InputError, NotApplicable, whole
from queuesim.files import PathLike, check_writable, replacing
from queuesim.numerics import Array
from queuesim.plots.paths import thinned
from queuesim.plots.style import AXIS_LABELS, COLORS, finish, line
from queuesim.simulation.run import Run

MOST_CUSTOMERS, MOST_PRESENT, MOST_FRAMES = 20_000, 200, 600
PER_ROW, FRAMES_A_SECOND = 10, 10
LINGER = 6  # frames for which one who abandons stays in view


class Animation:
    """Save it as a GIF or an HTML page, or leave it last in a notebook cell to play it."""

    def __init__(self, run: Run, frames: int) -> None:
        self._times = np.linspace(0, run.horizon, frames)
        layout: Any = [["scene", "virtual_wait"], ["scene", "queue_length"]]
        self.figure, axes = plt.subplot_mosaic(
            layout, figsize=(9, 4), width_ratios=[1, 1.35], layout="constrained", dpi=80
        )
        self._scene = _Scene(run, axes["scene"], self._times[1] * LINGER)
        self._curves = []
        for name in ("virtual_wait", "queue_length"):
            path = getattr(run, name)
            times, values = thinned(*path.corners())
            (curve,) = axes[name].plot(times, values, **line("simulation", lw=1.3))
            (tip,) = axes[name].plot([], [], "o", color=COLORS["simulation"], clip_on=False)
            finish(axes[name], "time", AXIS_LABELS[name]).set_xlim(0, run.horizon)
            self._curves.append((path, times, values, curve, tip))
        self._draw(self._times[-1])
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")  # laid out once, so that no frame jumps

    def _draw(self, now: float) -> list[Any]:
        self._scene.draw(now)
        for path, times, values, curve, tip in self._curves:
            past = times <= now
            curve.set_data(np.append(times[past], now), np.append(values[past], path(now)))
            tip.set_data([now], [path(now)])
        return []

    def _film(self) -> FuncAnimation:
        return FuncAnimation(self.figure, self._draw, self._times, interval=1000 / FRAMES_A_SECOND)

    def save(self, path: PathLike) -> Path:
        """Write a .gif, or a .html page with a player. Neither needs ffmpeg or a network."""
        path = check_film(path)
        with replacing(path) as draft:
            if path.suffix.lower() == ".gif":
                self._film().save(draft, writer=PillowWriter(fps=FRAMES_A_SECOND), dpi=80)
            else:
                page = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>A queue in motion</title>\n'
                draft.write_text(page + self._repr_html_(), encoding="utf-8")
        plt.close(self.figure)
        return path

    def _repr_html_(self) -> str:
        player = self._film().to_jshtml(default_mode="loop")
        plt.close(self.figure)
        # The player's icons come from a web font. Its buttons' own titles work offline.
        player = re.sub(r"<link [^>]*>", "", player)
        return re.sub(r'(<button title="([^"]*)"[^>]*>)\s*<i [^>]*></i>', r"\1\2", player)


def animate(run: Run, *, frames: int = 120) -> Animation:
    """A film of a small run, from time 0 to its horizon."""
    if run.perturbed:
        raise NotApplicable(
            "A perturbed run serves customers who are not there; film the original."
        )
    present = run.in_system.values.max()
    if len(run.record) > MOST_CUSTOMERS or present > MOST_PRESENT:
        raise InputError(
            f"This run has {len(run.record):,} customers, up to {present:.0f} at once. A film "
            f"takes {MOST_CUSTOMERS:,}, and {MOST_PRESENT} at once. Use a smaller or shorter run."
        )
    return Animation(run, whole("frames", frames, least=2, most=MOST_FRAMES))


def check_film(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in (".gif", ".html"):
        raise InputError(f"Cannot tell the film format of {path}. End it in .gif or .html.")
    return check_writable(path)


class _Scene:
    """The servers above, and the line below them, with its head at the left."""

    def __init__(self, run: Run, ax: Axes, linger: float) -> None:
        self.run, self.ax, self.linger = run, ax, linger
        self.seats = _seats(run)
        count = min(run.servers, MOST_PRESENT) if isinstance(run.servers, int) else 0
        count = max(count, self.seats.max(initial=0) + 1)
        self.line_top = -(-count // PER_ROW) + 1.2
        self.exit_top = self.line_top + -(-max(run.queue_length.values.max(), 1) // PER_ROW) + 1.2
        ax.set(xlim=(-0.7, PER_ROW - 0.3), ylim=(self.exit_top + 0.8, -1.3))
        ax.set_axis_off()
        size = min(21, 190 / (self.exit_top + 2)) ** 2
        across, down = _places(np.arange(count), 0).T
        ax.scatter(across, down, 1.25 * size, "white", marker="s", edgecolors="#999999")
        self.serving = ax.scatter([], [], 0.7 * size, COLORS["served"])
        self.waiting = ax.scatter([], [], 0.7 * size, COLORS["waiting"])
        self.leaving = ax.scatter([], [], 0.7 * size, COLORS["abandoned"], marker="X")
        tops = (0, self.line_top, self.exit_top)
        self.captions = [ax.text(-0.45, top - 0.62, "", va="bottom", fontsize=10) for top in tops]

    def draw(self, now: float) -> None:
        record = self.run.record
        present = (record.arrival <= now) & (now < record.departure)
        serving, waiting = present & (record.start <= now), present & (record.start > now)
        gone = record.abandoned & (record.departure <= now)
        just_gone = min(int(np.sum(gone & (record.departure > now - self.linger))), PER_ROW)
        self.serving.set_offsets(_places(self.seats[serving], 0))
        self.waiting.set_offsets(_places(np.arange(waiting.sum()), self.line_top))
        self.leaving.set_offsets(_places(np.arange(just_gone), self.exit_top))
        captions = (
            f"in service: {serving.sum()}   (served so far: {self.run.completions(now):.0f})",
            f"waiting: {waiting.sum()}",
            f"just abandoned   (so far: {self.run.abandonments(now):.0f})",
        )
        for text, caption in zip(self.captions, captions, strict=True):
            text.set_text(caption)
        self.ax.set_title(f"time {now:.1f}", loc="left", fontweight="bold", fontsize=11)


def _places(numbers: Array, top: float) -> Array:
    return np.column_stack([numbers % PER_ROW, top + numbers // PER_ROW])


def _seats(run: Run) -> Array:
    """Which server each customer sits at: the first that is free. The record does not say."""
    record, seats = run.record, np.zeros(len(run.record), dtype=int)
    free, taken = list(range(MOST_PRESENT + 1)), [(np.inf, 0)]
    for k in np.argsort(record.start, kind="stable")[: record.served.sum()]:
        while taken[0][0] <= record.start[k]:
            heapq.heappush(free, heapq.heappop(taken)[1])
        seats[k] = heapq.heappop(free)
        heapq.heappush(taken, (record.departure[k], seats[k]))
    return seats
