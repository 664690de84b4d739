"""The process that runs one submission against the master's checks.

It writes each step to a file as it begins, so that the grader, which watches that file, knows what
to blame when it has to stop the process, and what to leave out when it starts another.
"""

import io
import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pytest

from queuesim.course.assignments.job import Job
from queuesim.course.assignments.work import Refused, Work, load, prepare_plots

MOST_PRINTED = 10_000_000  # characters in one step
LARGEST_FILE = 200_000_000
MOST_FIGURES = 20
LONGEST_MESSAGE = 1000

Report = Callable[..., None]


class _Output(io.TextIOBase):
    """Throws away what is printed, and stops code that prints without end."""

    printed = 0

    def write(self, text: str) -> int:
        self.printed += len(text)
        if self.printed > MOST_PRINTED:
            self.printed = 0
            raise Refused(f"it printed over {MOST_PRINTED:,} characters. Is a loop endless?")
        return len(text)

    def reconfigure(self, **options: object) -> None:
        """Scripts that are written on Windows often ask for UTF-8."""


class _Grader:
    """A pytest plugin: it gives the checks their fixtures, and reports how each one ends."""

    def __init__(self, job: Job, folder: Path, report: Report) -> None:
        self.job, self.folder, self.report = job, folder, report
        self.output = _Output()
        self.failures: dict[str, str] = {}
        self.left: list[str] = []  # a check's name, once for each of its cases yet to run
        self.figures = 0

    @pytest.fixture(scope="session")
    def work(self) -> Work:
        return self.loaded

    @pytest.fixture(scope="session")
    def given(self) -> SimpleNamespace:
        return SimpleNamespace(**self.job.parameters)

    def begin(self, step: str) -> str | None:
        self.output.printed = 0
        self.report(begin=step)
        return self.job.skip.get(step)

    def after_cell(self, index: int) -> None:
        if not (plt := sys.modules.get("matplotlib.pyplot")):
            return
        wanted = self.job.figures and not self.begin(f"the figures of cell {index + 1}")
        for number in plt.get_fignums()[: MOST_FIGURES - self.figures] if wanted else []:
            self.figures += 1
            with suppress(Exception):  # such as a label that cannot be typeset
                path = self.folder / f"figure-{self.figures}.png"
                plt.figure(number).savefig(path, dpi=90)
                self.report(figure=path.name, cell=index)
        plt.close("all")

    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            self.report(
                broken=report.longreprtext.strip().split("\n")[-1].removeprefix("E").strip()
            )

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        items[:] = [item for item in items if item.originalname not in self.job.skip]
        self.left = [item.originalname for item in items]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: Any) -> Any:
        with redirect_stdout(self.output), redirect_stderr(self.output):  # type: ignore[type-var]
            if not session.testsfailed:
                self.loaded, problems = load(self.job.cells, self.begin, self.after_cell)
                problems += _changed_numbers(self.loaded, self.job.parameters)
                self.report(problems=[problem[:LONGEST_MESSAGE] for problem in problems[:10]])
            return (yield)

    def pytest_runtest_logstart(self) -> None:
        self.begin(self.left[0])

    def pytest_runtest_logreport(self, report: Any) -> None:
        name = self.left[0]
        if not report.passed:
            crash = getattr(report.longrepr, "reprcrash", None)
            message = crash.message.removeprefix("Failed: ") if crash else report.longreprtext
            self.failures.setdefault(name, message[:LONGEST_MESSAGE] or "The check failed.")
        if report.when == "teardown" and self.left.pop(0) not in self.left:
            self.report(check=name, failure=self.failures.get(name, ""))


def run_job(job: Job, folder: Path, report: Report) -> None:
    prepare_plots(job.cells)
    checks, settings = folder / "test_master.py", folder / "pytest.ini"
    checks.write_text(job.checks, encoding="utf-8")
    settings.write_text("[pytest]\n", encoding="utf-8")
    unused = ["cacheprovider", "faulthandler", "logging", "threadexception", "unraisableexception"]
    off = [f"-pno:{plugin}" for plugin in unused]
    options = ["-s", "-qq", "--tb=line", "--noconftest", "--import-mode=importlib", *off]
    try:
        pytest.main([str(checks), "-c", str(settings), *options], [_Grader(job, folder, report)])
    finally:
        sys.modules.pop(checks.stem, None)


def _changed_numbers(work: Work, parameters: dict[str, Any]) -> list[str]:
    names = vars(work._module)
    return [
        f"{name} was changed to {names[name]!r:.40}. The checks use the {value!r} that was dealt."
        for name, value in parameters.items()
        if name in names and repr(names[name]) != repr(value)
    ]


def _limit(job: Job) -> None:
    if sys.platform == "win32":
        return
    import resource

    for kind, most in (
        (resource.RLIMIT_AS, int(job.memory_limit * 2**20)),
        (resource.RLIMIT_FSIZE, LARGEST_FILE),
        (resource.RLIMIT_CPU, int(job.total_time) + 60),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # macOS has no limit on memory
            resource.setrlimit(kind, (most, most))

    # The grader holds the other end of standard input, so that closes if the grader is killed.
    def end_with_the_grader(lifeline: int) -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_the_grader, args=[os.dup(0)], daemon=True).start()


def main(folder: Path) -> None:
    job = Job.read(folder)
    _limit(job)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if job.helpers:
        sys.path.append(job.helpers)
    sys.argv[1:] = []
    with (folder / Job.EVENTS).open("a", encoding="utf-8") as events:
        run_job(job, folder, lambda **event: print(json.dumps(event), file=events, flush=True))
    os._exit(0)  # without waiting for any thread that the submission started


if __name__ == "__main__":
    main(Path(sys.argv[1]))
