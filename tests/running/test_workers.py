"""Results are the same wherever they are computed. Tasks are closures, which reach a worker by value."""

import os
import time

import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import fuzzylife as fl
from fuzzylife.cli import app
from fuzzylife.running import workers as parallel


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        yield client


def study(workers, visit=lambda: None, **options):
    def simulate(rng):
        visit()
        return fl.simulation.floor(fl.simulation.series(15, {1: {"mean": 2}, 2: {"mean": 3}}, seed=rng))

    methods = {"boot": lambda data, rng: fl.models.CompetingRisks(data).bootstrap(50, seed=rng)}
    return fl.studies.run(simulate, methods, {"mean[1]": 2}, 40, seed=1, workers=workers, **options)


@pytest.mark.parametrize("where", ["processes", "dask"])
def test_studies_and_bootstraps_are_identical_for_any_workers(where, request, batteries, tmp_path):
    workers = request.getfixturevalue("client") if where == "dask" else 2
    assert study(workers, lambda: (tmp_path / str(os.getpid())).touch()).equals(study(1))
    assert len(list(tmp_path.iterdir())) > 1
    model = fl.models.Lifetime(batteries)
    here, there = (model.bootstrap(2200, seed=1, workers=each).replicates for each in (1, workers))
    assert here.equals(there)


def test_the_command_takes_a_scheduler(client):
    def figures(*options):
        return CliRunner().invoke(app, ["reproduce", "1", "--replicates", "3", "--csv", *options]).stdout

    assert figures("--scheduler", client.scheduler.address) == figures("--workers", "1") != ""


def test_a_dask_worker_that_dies_loses_nothing(client, tmp_path):
    home, marker, kept = os.getpid(), tmp_path / "died", tmp_path / "study.jsonl"

    def die_once():
        time.sleep(0.02)
        if os.getpid() != home and len(kept.read_bytes().splitlines()) > 8:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)

    assert study(client, die_once, checkpoint=kept).equals(study(1))
    assert marker.exists()


def test_a_local_worker_that_dies_leaves_a_checkpoint_to_resume(tmp_path):
    home, kept = os.getpid(), tmp_path / "study.jsonl"

    def die():
        time.sleep(0.02)
        if os.getpid() != home and len(kept.read_bytes().splitlines()) > 8:
            os._exit(1)

    with pytest.raises(RuntimeError, match="unexpectedly terminated"):
        study(2, die, checkpoint=kept)
    assert study(2, checkpoint=kept).equals(study(1))


def test_by_default_only_long_work_goes_to_processes(monkeypatch):
    def places():
        return {pid for _, pid in parallel.run_all(lambda _: os.getpid(), range(8), None)}

    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", float("inf"))
    assert places() == {os.getpid()}
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 0)
    assert len(places()) > 1 or os.cpu_count() == 1


@pytest.mark.parametrize("workers", [0, "two"])
def test_bad_workers(batteries, workers):
    with pytest.raises((ValueError, TypeError), match="workers must be"):
        fl.models.Lifetime(batteries).bootstrap(10, workers=workers)
