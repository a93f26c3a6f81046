"""What the benchmarks share: where the public data is, and how a figure is set beside its target."""

import csv
import os
import platform
from pathlib import Path

DATA = Path(os.environ.get("FORMICARY_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


def reference(name):
    """The rows of a table of reference values."""
    with open(DATA / "reference" / name, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def describe_machine():
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, ", end="")
    print(f"load {os.getloadavg()[0]:.1f}", flush=True)


def verdict(what, measured, target, met):
    print(f"{'met   ' if met else 'MISSED'}  {what}: {measured} (target: {target})", flush=True)
