"""Time and peak memory of whole processes."""

import os
import subprocess
import sys

# A child's peak starts at its parent's size, so a small process stands between.
WATCH = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
# The `kgres` command of the checkout that is its first argument.
OTHER = "import sys; sys.path.insert(0, sys.argv.pop(1)); from kgres.cli import main; main()"


def measured(*arguments):
    """Seconds and peak gigabytes of one run of Python with these arguments."""
    command = [sys.executable, "-c", WATCH, sys.executable, *map(str, arguments)]
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(done.stderr[-2000:])
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
