"""Time and peak memory of whole processes."""

import os
import subprocess
import sys

# A child's peak starts at its parent's size, so a small process stands between.
WATCH = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"""


def usage(*command):
    """Seconds, seconds of processor time, and peak gigabytes of one run of a command."""
    command = [sys.executable, "-c", WATCH, *map(str, command)]
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(done.stderr[-2000:])
    seconds, processor, peak = map(float, done.stdout.split())
    return seconds, processor, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def measured(*arguments):
    """Seconds and peak gigabytes of one run of Python with these arguments."""
    return usage(sys.executable, *arguments)[::2]
