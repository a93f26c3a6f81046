"""Connecting to a Ray that somebody else started, and outliving its machines."""

import os

import pytest
import ray
from ray_nodes import eventually
from toy_search import Probing, search

import formicary as fm
from formicary.cluster import package, remote


def test_a_pool_spreads_grows_and_outlives_its_machines(nodes):
    def upheaval(_):
        if doomed in nodes.ids:
            nodes.kill(doomed)

    doomed, spared = nodes.ids
    with nodes.connect(ship_package=True) as cluster:
        pool = cluster._pool
        eventually(lambda: cluster.workers == 2)
        assert {member.node for member in pool.members()} == {doomed, spared}
        shipped = ray.get(pool.members()[0].run(package.source_files))
        assert {"formicary/__init__.py", "formicary/workers/worker.py"} <= shipped.keys()
        assert all("runtime_resources" in file.parts for file in shipped.values())

        plan, _ = search(Probing(restarts=100, seconds=0.01), cluster, on_improve=upheaval)
        assert plan.calls == search(Probing(restarts=100))[0].calls

        joined = nodes.add()
        eventually(lambda: {member.node for member in pool.members()} == {spared, joined})
        assert search(Probing(restarts=60, seconds=0.01), cluster)[0].pids == {m.pid for m in pool.members()}
    assert not ray.is_initialized()
    eventually(lambda: nodes.actors() == [])


def test_too_few_cpus_and_another_formicary(nodes, monkeypatch, closed):
    with nodes.connect(workers=1, worker_cpus=1) as cluster:
        with pytest.raises(fm.ClusterError, match="3 workers were asked for, and the cluster has 2"):
            nodes.connect(workers=3, timeout_seconds=0.1)
        with pytest.raises(fm.ClusterError, match="already uses the Ray at"):
            fm.connect(closed)
        monkeypatch.setattr(remote, "source_digest", os.getpid)
        with pytest.raises(fm.ClusterError, match="Formicary differs"):
            remote.require_same_source(cluster._pool)
        assert search(Probing(restarts=5), cluster)[1]["stop_reason"] == "restarts"


def test_a_wrong_token(nodes, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    with pytest.raises(fm.ClusterError, match="token is missing or wrong"):
        nodes.connect()


def test_another_version_of_ray(nodes):
    nodes.claim_ray_version("2.9.0")
    try:
        with pytest.raises(fm.ClusterError, match=r"version mismatch: it has Ray 2\.9\.0"):
            nodes.connect()
    finally:
        nodes.claim_ray_version(ray.__version__)


def test_a_closed_port_and_one_that_never_answers(no_ray, monkeypatch, reserved, closed):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    with pytest.raises(fm.ClusterError, match=f"{closed}: it is unreachable"):
        fm.connect(closed, config={"timeout_seconds": 60})
    reserved.listen()
    with pytest.raises(fm.ClusterError, match="no Ray head answered within 1 s"):
        fm.connect(closed, config={"timeout_seconds": 1})
    assert not ray.is_initialized()


@pytest.mark.parametrize("form", ["ray://{}", "http://{}", "{}/path", "{}x", "{}0000"])
def test_an_address_of_the_wrong_form(no_ray, closed, form):
    with pytest.raises(fm.InputError, match="must be HOST:PORT"):
        fm.connect(form.format(closed))
