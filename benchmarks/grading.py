"""Grade a class of 100, broken submissions among them. Run: python benchmarks/grading.py

On two cores it must take under five minutes, and every submission must get the points that its
fault leaves it. Half are notebooks.
"""

import sys
import tempfile
import time
from pathlib import Path

import queuesim as qs
from queuesim.course.scripts import as_notebook

STUDENTS, WORKERS, MOST_SECONDS = 100, 2, 300
# What is added below a full solution of the fluid assignment, and the points that it leaves.
FAULTS = [
    ("def wait_path(*arguments):\n    while True:\n        pass", 14),
    ("def wait_path(*arguments):\n    while True:\n        print('still here' * 99)", 14),
    ("def wait_path(*arguments):\n    return bytearray(10**11)", 14),
    ("def wait_path(*arguments):\n    return input()", 14),
    ("def wait_path(*arguments):\n    raise SystemExit", 14),
    ("def wait_path(*arguments):\n    import os\n    os._exit(1)", 14),
    ("def steady_queue(queue):\n    return 1", 15),
    ("while True:\n    pass", 20),
    ("print('a syntax error'", 20),
    ("import matplotlib.pyplot as plt\nplt.show()", 20),
] * 2


def make_class(folder):
    """Write the submissions, and return the points that each should get."""
    expected = {}
    for number in range(STUDENTS):
        student = f"student-{number:03}"
        script = qs.hand_out("fluid", folder / student, student=student, solutions=True).written[0]
        fault, expected[student] = FAULTS[number // 5] if number % 5 == 0 else ("", 20)
        text = f"{script.read_text(encoding='utf-8')}\n# %%\n{fault}\n"
        script.unlink()
        if number % 2:
            script, text = script.with_suffix(".ipynb"), as_notebook(text)
        script.write_text(text, encoding="utf-8")
    return expected


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = make_class(folder / "class")
        started = time.perf_counter()
        qs.grade("fluid", folder / "class" / "student-001")
        one, started = time.perf_counter() - started, time.perf_counter()
        outputs = {"gradebook": folder / "grades.csv", "feedback": folder / "pages"}
        grades = qs.grade("fluid", folder / "class", workers=WORKERS, **outputs).to_dict()
        seconds = time.perf_counter() - started
    right = sum(each["points"] == expected[each["student"]] for each in grades["submissions"])
    rows = [
        ["seconds for the class", f"{seconds:.0f}", f"under {MOST_SECONDS}"],
        ["class / one sound submission", f"{seconds / one:.0f}", f"under {STUDENTS}"],
        ["submissions with the expected points", right, STUDENTS],
    ]
    print(qs.Table(["figure", "measured", "aim"], rows))
    return seconds < MOST_SECONDS and right == STUDENTS


if __name__ == "__main__":
    sys.exit(not main())
