"""Starts pumice-bench and reads what it reports."""
import json
import math
import os
import re
import subprocess
from pathlib import Path

BENCH = Path(__file__).resolve().parents[2] / "build/tests/bench/pumice-bench"


def short_name(name):
    return re.sub("/(iterations|real_time).*", "", name)


def add_options(parser, default_filter):
    parser.add_argument("--bench", default=BENCH)
    parser.add_argument("--filter", default=default_filter)
    parser.add_argument("--rounds", type=int, default=3, help="the best round counts")
    parser.add_argument("--seconds", type=float, default=0.2, help="the least time for one measurement")


def start(options, pattern, *manifest, **settings):
    command = [options.bench, *manifest, f"--benchmark_filter={pattern}", "--benchmark_format=json",
               f"--benchmark_min_time={options.seconds}"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | settings)


def finish(process):
    """The milliseconds of each benchmark, and the peak resident MiB of the process."""
    with process.stdout:
        report = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    times = {short_name(row["name"]): math.inf if row.get("error_occurred") else row["real_time"]
             for row in json.loads(report)["benchmarks"]}
    return times, usage.ru_maxrss / 1024


def print_header(*titles):
    print("| Benchmark |", " | ".join(titles), "|")
    print("|---|" + "--:|" * len(titles))


def print_row(name, *values):
    def cell(value):
        if isinstance(value, str):
            return value
        return "-" if not math.isfinite(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    print(f"| `{name}` |", " | ".join(map(cell, values)), "|", flush=True)
