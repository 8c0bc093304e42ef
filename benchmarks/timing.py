"""Measuring a call or a whole process, and stating the result against its target."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

#: A process starts with its parent's size as its greatest, so the command is started from a small one.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    #: The largest resident size of any one of its processes, in GB; 0 for a call.
    memory: float = 0.0


class Line(NamedTuple):
    work: str
    ours: str
    peer: str
    target: str
    #: None where there is no target, or the peer is not installed.
    met: bool | None


def call(work: Callable[[], object], repeats: int = 1) -> Cost:
    """The quickest of so many runs in this process."""
    costs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        costs.append(Cost(time.perf_counter() - wall, time.process_time() - cpu))
    return min(costs, key=lambda cost: cost.cpu)


def process(*command: object, repeats: int = 1, before: Callable[[], object] = lambda: None) -> Cost:
    """The quickest of so many runs of a command, with its child processes. It needs Linux or macOS."""
    costs = []
    for _ in range(repeats):
        before()
        done = subprocess.run([sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr.decode(errors='replace')[-3000:]}")
        wall, cpu, resident = map(float, done.stdout.split())
        costs.append(Cost(wall, cpu, resident / (1e9 if sys.platform == "darwin" else 1e6)))
    return min(costs)


def tlf(*arguments: object, repeats: int = 1, before: Callable[[], object] = lambda: None) -> Cost:
    return process(Path(sys.executable).with_name("tlf"), *arguments, repeats=repeats, before=before)


def faster(work: str, ours: float, peer: str, theirs: float | None, times: float) -> Line:
    if theirs is None:
        return Line(work, f"{ours:.2f} s", f"{peer}: not installed", f"{times:g} times faster", None)
    ratio = theirs / ours
    return Line(
        work,
        f"{ours:.2f} s",
        f"{peer}: {theirs:.1f} s, {ratio:.1f} times ours",
        f"{times:g} times faster",
        ratio >= times,
    )


def within(work: str, seconds: float, limit: float, beside: str = "") -> Line:
    return Line(work, f"{seconds:.2f} s", beside, f"{limit:g} s", seconds <= limit)


def table(lines: Sequence[Line]) -> str:
    verdicts = {True: "met", False: "MISSED", None: ""}
    rows = [
        ("Work", "Ours", "Beside", "Target", ""),
        ("---",) * 5,
        *((*line[:4], verdicts[line.met]) for line in lines),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
