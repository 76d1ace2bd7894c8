"""Running a script's parts, timing a function, and running the command as a user would."""

import os
import subprocess
import sys
import time
from pathlib import Path

import tables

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
    print(f"\n{title}\n\n{tables.markdown(rows)}", flush=True)


def run_chosen(parser, parts):
    """Call the parts that the command line names, or all. A part gives a table's rows, or several tables by name."""
    parser.add_argument("parts", nargs="*", help=f"any of: {' '.join(part.__name__ for part in parts)}")
    parser.add_argument("--write", action="store_true", help="also put the tables in the manual")
    options = parser.parse_intermixed_args()
    by_name = {part.__name__: part for part in parts}
    if unknown := set(options.parts) - set(by_name):
        parser.error(f"there is no part {unknown.pop()}")
    changed = {name for name, value in vars(options).items() if value != parser.get_default(name)}
    if options.write and changed - {"data", "parts", "write"}:
        parser.error("the manual's tables are of the default options, so give no other option with --write")
    for name in options.parts or by_name:
        found = by_name[name](options)
        print(f"\n{by_name[name].__doc__}")
        for label, rows in found.items() if isinstance(found, dict) else [("", found)]:
            place = f"{Path(sys.argv[0]).stem}.py {name} {label}".strip()
            text = tables.block(place, rows)
            print(f"\n{text}", flush=True)
            if options.write:
                print(f"Written to: {', '.join(page.name for page in tables.write(place, text)) or 'no page'}.")
