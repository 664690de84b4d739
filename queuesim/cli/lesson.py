"""List the lessons, step through one, or copy them to edit."""

import argparse

import queuesim as qs
from queuesim.cli.queue_options import refuse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("number", nargs="?", metavar="NUMBER", help="without it, list the lessons")
    parser.add_argument("--out", metavar="DIR", help="for a lesson's figures (queuesim-lessons)")
    parser.add_argument("--no-pause", action="store_true", help="run straight through")
    parser.add_argument("--copy", metavar="DIR", help="copy the course, or the lesson, to a folder")
    parser.add_argument("--notebooks", action="store_true", help="copy as Jupyter notebooks")


def run(options: argparse.Namespace) -> None:
    if options.copy is not None:
        written, kept = qs.copy_lessons(
            options.copy, notebooks=options.notebooks, number=options.number
        )
        print(f"Wrote {len(written)} files into {options.copy}.")
        for path in kept:
            print(f"Kept your {path}, which differs from ours.")
        return
    refuse(options, ["notebooks"], "needs --copy DIR")
    if options.number is not None:
        pause = False if options.no_pause else None
        qs.run_lesson(options.number, options.out or "queuesim-lessons", pause=pause)
        return
    for lesson in qs.list_lessons():
        print(f"{lesson.number:3}  {lesson.title}")
    print("\nStep through one:       queuesim lesson 1")
    print("Get your own to edit:   queuesim lesson --copy course [--notebooks]")
