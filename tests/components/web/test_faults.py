"""The server recomputes, or says what is wrong. No saved work is lost."""

import os
import shutil
import signal
import subprocess
import sys

import diskcache
import psutil
import pytest

from benchmarks.serving import DASHBOARD, ROOT, serving
from benchmarks.visitor import Visitor
from components.text.words import number

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's process limits")

VIEW = {"origin": "2008Q3", "sample": "1973Q1:2019Q1"}
# Its fit never ends, and it dies with a new title written, just before that replaces the old one.
KILLED_IN_A_SAVE = """
import os, pathlib, signal, time
import engine
from components import cli
from components.runtime import jobs
jobs.SILENCE = 3
engine.MODELS['threshold'].__init__ = lambda *_: time.sleep(600)
def replace(path, target, replace=pathlib.Path.replace):
    if b"Last words" in path.read_bytes():
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(path, target)
pathlib.Path.replace = replace
cli.main()
"""


def shows(visitor, forecast):
    shown = visitor.shown(**VIEW | {"origin": forecast.origin})
    return number(forecast[1].growth_at_risk()) in visitor.chart("outlook", shown)["text"]


def test_a_corrupt_cache_and_then_a_full_disk(tmp_path, model, crisis, with_briefing):
    with serving(*DASHBOARD, MACROSCAPE_HOME=str(tmp_path)) as (url, pid):
        visitor = Visitor(url)
        retitle = with_briefing(visitor)
        assert shows(visitor, crisis)
        right = number(crisis[1].growth_at_risk()).encode()
        with diskcache.Cache(tmp_path / "cache" / "store") as entries:
            assert any(right in entries[key] for key in entries)
            for key in list(entries):  # still a valid pickle, but with a wrong number
                entries[key] = entries[key].replace(right, "−1.1".encode())
        assert shows(visitor, crisis)

        process, unlimited = psutil.Process(pid), psutil.RLIM_INFINITY
        process.rlimit(psutil.RLIMIT_FSIZE, (0, unlimited))  # every write to a file now fails
        assert "has space" in retitle("No room")["error"]["message"]
        assert shows(visitor, model.forecast("1974Q3"))
        health = visitor.get("health").json()
        assert (health["status"], health["cache"], health["saves"]) == ("degraded", "memory", False)
        assert [path.stem for path in (tmp_path / "briefings").glob("*.*") if path.suffix] == [
            retitle.key
        ]

        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        assert "error" not in retitle("Room again")  # typed over the old title, which still stood


@pytest.mark.thorough
def test_killed_during_a_fit_and_a_save(tmp_path, with_briefing):
    command, home = ("-c", KILLED_IN_A_SAVE, *DASHBOARD[1:]), {"MACROSCAPE_HOME": str(tmp_path)}
    slow = {"model": "threshold"}
    with serving(*command, **home) as (url, pid):
        visitor = Visitor(url)
        retitle = with_briefing(visitor)
        retitle("Kept")
        job = visitor.shown(**slow)["error"]["job"]
        with pytest.raises(OSError):
            retitle("Last words", "Kept")
        assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == -signal.SIGKILL
    with serving(*command, **home) as (url, _):
        visitor = Visitor(url)
        assert "Kept" in str(visitor.page("briefing"))
        assert "interrupted" in visitor.wait(job)["error"]["message"]
        assert visitor.shown(**slow)["error"]["job"] == job
        assert "Fitting" in visitor.job(job)["label"]


def test_a_home_that_cannot_be_written(tmp_path, crisis):
    (blocked := tmp_path / "file").touch()  # nothing can be made under a file, even by root
    with serving(*DASHBOARD, MACROSCAPE_HOME=str(blocked / "home")) as (url, _):
        visitor = Visitor(url)
        assert shows(visitor, crisis)
        reply = visitor.act("explore", "add_to_briefing", {"chart": "outlook"})
        assert "Cannot write" in reply["error"]["message"]


def test_an_install_folder_that_cannot_be_written(tmp_path):
    shutil.copytree(ROOT / "engine", tmp_path / "engine", ignore=lambda *_: ["__pycache__"])
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = str(tmp_path / "engine" / "__pycache__" / "home")
    environment = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": ""}
    script = "import engine; print(len(engine.fit(engine.load('us')).forecast()[1].modes))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "1\n", done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr
