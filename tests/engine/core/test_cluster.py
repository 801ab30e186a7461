"""A real Dask cluster on loopback, started as a user would, which loses a worker."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client

import engine
from engine import MacroscapeError

ROOT = Path(__file__).parents[3]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    card = tmp_path_factory.mktemp("cluster") / "scheduler.json"
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *LOCAL]
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", card)
        while not (card.exists() and card.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        plain = ["--nthreads", "1", "--no-nanny", "--preload", "import engine"]
        workers = [start("worker", address, *plain) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


@pytest.mark.thorough
def test_a_backtest_survives_the_loss_of_a_worker(cluster, data):
    address, workers = cluster

    def sabotage(done, total):
        if done == 3:
            workers[0].kill()

    asked = {"first_origin": "2016Q1", "horizons": 2, "paths": 256, "cache": False}
    models = "kernel,pool:memory=1"
    remote = engine.backtest(data, models, scheduler=address, progress=sabotage, **asked)
    assert workers[0].wait(10)
    assert remote.to_dict() == engine.backtest(data, models, workers=1, **asked).to_dict()


def test_bands_are_the_same_on_a_cluster(cluster, run, tmp_path):
    shock = {"variable": "nfci", "kind": "cap", "upper": 1.0}
    (tmp_path / "cap.json").write_text(json.dumps({"format": 1, "shocks": [shock]}))
    words = ["forecast", "--origin", "2008Q3", "--scenario", tmp_path / "cap.json", "--bands", 6]
    remote = json.loads(run(*words, "--json", "--scheduler", cluster[0]).out)["bands"]
    assert remote == json.loads(run(*words, "--json").out)["bands"]
    assert any(band["low"] < band["high"] for band in remote)
    assert "95% bands" in run(*words).out


def test_workers_of_another_version_are_refused(cluster, data, monkeypatch):
    monkeypatch.setattr("engine.core.parallel.cluster.source_hash", lambda: "another")
    with pytest.raises(MacroscapeError, match="another version"):
        engine.backtest(data, "kernel", "2018Q1", scheduler=cluster[0], cache=False)


def test_a_scheduler_that_is_not_there(run, monkeypatch):
    monkeypatch.setattr("engine.core.parallel.cluster.CONNECTING", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        words = ["backtest", "--no-cache", "--scheduler", f"127.0.0.1:{reserved.getsockname()[1]}"]
        assert "No Dask scheduler answers" in run(*words, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "dask[distributed]" in run(*words, status=2).err
