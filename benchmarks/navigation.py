"""Time, scaling and memory of `satcap navigate` on a triple capture, and on a tour.

Each figure is for the whole command, start-up and files included. It takes about four minutes on
two idle cores, on Linux or macOS.

    python benchmarks/navigation.py [RUNS]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 1887
RSS_BYTES = 1 if sys.platform == "darwin" else 1024


def satcap(*arguments):
    """Wall seconds, CPU seconds, and the peak bytes of the command's largest process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "satcap", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    complaints = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(complaints.decode())
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_BYTES


def navigate(folder, runs, workers):
    wall, cpu, peak = satcap("navigate", folder, "--runs", runs, "--seed", 1, "--workers", workers)
    # An upper bound: forked workers share most of their pages with the parent.
    megabytes = peak * (1 if workers == 1 else workers + 1) / 1e6
    print(f"{runs:>7} {workers:>8} {wall:>8.1f} {cpu:>8.1f} {megabytes:>11.0f}", flush=True)
    return wall, megabytes


with tempfile.TemporaryDirectory() as folder:
    satcap("design", "callisto-io-ganymede-300d", "--out", folder)
    satcap("navigate", folder, "--runs", 1)  # compiles whatever is not yet cached
    print("   runs  workers   wall s    CPU s  memory, MB")
    fixed, _ = navigate(folder, 1, 1)
    one, _ = navigate(folder, RUNS, 1)
    two, _ = navigate(folder, RUNS, 2)
    tenfold, memory = navigate(folder, 10 * RUNS, 2)
    linear = satcap("navigate", folder, "--linear")[0]
    satcap("design", "europa-clipper-jpl", "--out", folder)
    print("europa-clipper-jpl:")
    tour_seconds, _ = navigate(folder, 1000, 2)
    tour = json.loads(Path(folder, "navigate-1.json").read_text())

print(f"{RUNS} runs on two cores: {two:.1f} s (target: under 20 s for 1887)")
print(f"two cores against one: {one / two:.2f} times as fast (target: at least 1.7)")
print(f"  less start-up and files: {(one - fixed) / (two - fixed):.2f} times")
print(f"ten times the runs: {tenfold / two:.2f} times as long (target: at most 11)")
print(f"memory: at most {memory:.0f} MB (target: under 1000)")
print(f"--linear: {linear:.1f} s")
print(
    f"1000 runs of the tour, {tour['schedule']} schedule: {tour_seconds:.1f} s (target: under 60 s)"
)
print(f"  {tour['chances']['impact']['count']} impacts, {tour['failures']} failures (target: none)")
print(f"  99th percentile: {tour['total_dv_m_s']['p99']:.1f} m/s")
