"""How the jobs scale with workers, and what one coordinator can feed.

    python benchmarks/scaling.py [cores] [nodes] [coordinator]

cores        restarts and routes a second: in one process, and on 1 and 2 workers of a private Ray
nodes        the same on two Ray nodes of one CPU, on this machine
coordinator  pools of 100 and 1,000 workers, played by threads whose slices sleep; the coordinator is real
"""

import contextlib
import os
import statistics
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
from common import describe_machine, verdict

import formicary as fm
from formicary.datasets import generators
from formicary.tasks.budget import Budget
from formicary.tasks.fanout import FanOut, Goal

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from ray_nodes import Nodes
from toy_search import VALUES, Counting

RUN_SECONDS = 6.0  # of each job in one process
REPEATS = 3
SLICE_SECONDS = 0.05


def searches():
    """Each takes `restarts` and `cluster`, and is too hard to end by a proof."""
    random = np.random.default_rng(0)
    tails, heads = np.nonzero(np.triu(random.random((300, 300)) < 0.9, 1))
    dense = fm.Graph.from_edges(tails, heads, random.integers(1, 1000, len(tails)))
    costs = 1 + random.random(300) / 10
    grid = generators.grid(150)
    ends = 150 * 10 + 10, 150 * 139 + 139
    return {
        "disjoint": lambda **o: fm.disjoint_paths(grid, *ends, k=3, max_hops=262, method="cadilac", **o),
        "clique": lambda **o: fm.ratio_clique(dense, 1, costs, method="tabu", **o),
        "match": lambda **o: fm.match(dense, "clique:20", method="tabu", **o),
    }


def calibrated(search):
    """A number of restarts that takes about RUN_SECONDS in one process."""
    restarts = 4
    while (seconds := search(restarts=restarts, time_limit=None).seconds) < RUN_SECONDS / 8:
        restarts *= 2
    return round(restarts * RUN_SECONDS / seconds)


def rate(search, restarts, cluster):
    """Restarts a second, and the objective."""
    search(restarts=max(8, restarts // 20), time_limit=None, cluster=cluster)
    results = [
        search(restarts=restarts, time_limit=None, cluster=cluster) for _ in range(REPEATS if cluster else 1)
    ]
    assert all(result.stop_reason == "restarts" for result in results)
    return restarts / statistics.median(result.seconds for result in results), results[0].objective


@contextlib.contextmanager
def two_nodes():
    nodes = Nodes()
    try:
        nodes.reset()
        os.environ["RAY_AUTH_TOKEN"] = nodes.token
        with nodes.connect() as cluster:
            yield cluster
    finally:
        os.environ.pop("RAY_AUTH_TOKEN", None)
        nodes.stop()


def throughput(places):
    jobs = searches()
    restarts = {job: calibrated(search) for job, search in jobs.items()}
    rates, objectives = {}, {job: set() for job in jobs}
    for place, start in places.items():
        with start() as cluster:
            for job, search in jobs.items():
                rates[job, place], objective = rate(search, restarts[job], cluster)
                objectives[job].add(objective)
        print(f"{place:<12}" + "".join(f"{job:>10} {rates[job, place]:9,.1f}/s" for job in jobs), flush=True)
    for job in jobs:
        for place in places.keys() & {"2 workers", "2 nodes"}:
            speedup = rates[job, place] / rates[job, "1 worker"]
            verdict(f"{job}, {place} over 1 worker", f"{speedup:.2f}x", "1.8x", speedup >= 1.8)
        verdict(f"{job}, different answers", len(objectives[job]), 1, len(objectives[job]) == 1)


def coordinator():
    with fm.connect(config={}, workers=1) as cluster:
        for workers in (100, 1000):
            for restarts in (None, 10**9):
                busy, share = feed(cluster, workers, restarts)
                kind = f"{workers:,} workers, {'fixed restarts' if restarts else 'time limit'}"
                slices = busy * workers / SLICE_SECONDS
                print(
                    f"{kind}: {slices:,.0f} slices/s, {1e6 * share / slices:.0f} us of coordinator each, ",
                    end="",
                )
                print(f"{share:.0%} of its core; workers {busy:.0%} busy", flush=True)
                if workers == 100:
                    verdict(f"{kind}, kept busy", f"{busy:.0%}", "90%", busy >= 0.9)


def feed(cluster, workers, restarts, seconds=10):
    """How busy the workers are kept, and the coordinator's share of a core, in a search's second half."""
    import ray

    from formicary.cluster.dispatch import Dispatch
    from formicary.workers.worker import Member, Worker

    actor = ray.remote(Worker).options(num_cpus=0, max_concurrency=workers).remote()
    pid = ray.get(actor.pid.remote())
    members = tuple(Member(str(number), "", pid, actor) for number in range(workers))
    pool = SimpleNamespace(members=lambda: members, closed=False)
    samples = []

    def sample(step):
        if step.seconds >= seconds / 2 and (not samples or step.seconds >= samples[-1][0] + 0.5):
            samples.append((step.seconds, step.objective, time.monotonic(), sum(process.cpu_times()[:2])))

    borrowed = cluster._coordinators.borrow()
    process = psutil.Process(ray.get(borrowed.pid.remote()))
    cluster._coordinators.give_back(borrowed, healthy=True)
    search = FanOut(Counting(restarts, SLICE_SECONDS), Goal())
    Dispatch(
        VALUES, search, Budget(seconds), sample, pool, cluster._coordinators, contextlib.nullcontext
    ).run()
    ray.kill(actor)
    searched, slices, wall, cpu = np.subtract(samples[-1], samples[0])
    return slices * SLICE_SECONDS / (workers * searched), cpu / wall


def main():
    parts = sys.argv[1:] or ["cores", "nodes", "coordinator"]
    describe_machine()
    places = {"1 worker": lambda: fm.connect(config={}, workers=1)}
    if "cores" in parts:
        places = {
            "in process": contextlib.nullcontext,
            **places,
            "2 workers": lambda: fm.connect(config={}, workers=2),
        }
    if "nodes" in parts:
        places["2 nodes"] = two_nodes
    if len(places) > 1:
        throughput(places)
    if "coordinator" in parts:
        coordinator()


if __name__ == "__main__":
    main()
