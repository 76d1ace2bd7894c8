"""Timing a function, and running the command as a user would."""

import os
import subprocess
import sys
import time

import pandas as pd

from indextrack.report.formats.export import to_markdown

PROGRAM = [sys.executable, "-m", "indextrack"]


def seconds(work, repeats=1):
    """The least of some repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*arguments):
    return [*PROGRAM, *map(str, arguments)]


def timed(arguments, **options):
    """The seconds that a command takes, and the gigabytes of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(messages)
    return time.perf_counter() - start, usage.ru_maxrss / 2**20


def show(title, rows):
    print(f"\n{title}\n\n{to_markdown(pd.DataFrame(rows).fillna(''))}", flush=True)


def run_chosen(parser, parts):
    """Call the parts that the command line names, or all, with its options."""
    parser.add_argument("parts", nargs="*", help=f"any of: {' '.join(part.__name__ for part in parts)}")
    options = parser.parse_args()
    by_name = {part.__name__: part for part in parts}
    if unknown := set(options.parts) - set(by_name):
        parser.error(f"there is no part {unknown.pop()}")
    for name in options.parts or by_name:
        show(by_name[name].__doc__, list(by_name[name](options)))
