"""Ways in which Windows differs, simulated on this system."""

import errno
import io
import os
import sys
import time
from pathlib import Path

import pytest

import engine
from components.cli import main
from engine import MacroscapeError
from engine.core import files
from engine.core.parallel import completed


@pytest.fixture
def held_open(monkeypatch):
    """Makes the next `tries` to replace or delete a file fail, as if another program had it."""
    monkeypatch.setattr(files, "WINDOWS", True)
    monkeypatch.setattr(files, "PAUSES", (0, 0, 0))

    def hold(path, tries):
        refusals = iter(range(tries))

        def guarded(method):
            def attempt(*paths, **options):
                if path in paths and next(refusals, None) is not None:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return method(*paths, **options)

            return attempt

        monkeypatch.setattr(Path, "replace", guarded(Path.replace))
        monkeypatch.setattr(Path, "unlink", guarded(Path.unlink))

    return hold


def test_a_file_that_is_held_for_a_moment_is_waited_for(held_open, tmp_path):
    path = tmp_path / "deck.pptx"
    path.write_bytes(b"old")
    held_open(path, 3)
    files.write_atomically(path, b"new")
    assert path.read_bytes() == b"new"
    held_open(path, 3)
    files.delete(path)
    assert not any(tmp_path.iterdir())


def test_a_file_that_stays_open_is_named_and_left_whole(held_open, tmp_path):
    path = tmp_path / "deck.pptx"
    path.write_bytes(b"old")
    held_open(path, 99)
    for attempt in (lambda: files.write_atomically(path, b"new"), lambda: files.delete(path)):
        with pytest.raises(MacroscapeError, match=r"deck\.pptx is open in another program, close"):
            attempt()
    assert [(one, one.read_bytes()) for one in tmp_path.iterdir()] == [(path, b"old")]


@pytest.mark.parametrize("name", ["nul.pdf", "CON", "com1.tar.gz", "Q3: risks.pdf", "a?.pdf", "a."])
def test_a_name_that_windows_would_swallow_is_refused(held_open, tmp_path, name):
    for attempt in (files.check_writable, lambda path: files.write_atomically(path, b"")):
        with pytest.raises(MacroscapeError, match="Windows does not allow"):
            attempt(tmp_path / name)
    files.write_atomically(tmp_path / "control.pdf", b"")


def test_a_name_that_is_too_long_is_refused_before_the_work(tmp_path):
    with pytest.raises(MacroscapeError, match="too long: use a shorter name"):
        files.check_writable(tmp_path / f"{'x' * 300}.pdf")


@pytest.mark.parametrize("name", ["CON", "a:b", "x" * 80])
def test_any_name_suits_a_saved_dataset(held_open, data, tmp_path, name):
    engine.data.save(data, name, folder=tmp_path)
    assert engine.data.saved_names(tmp_path) == [name]


@pytest.mark.parametrize("code_page", ["cp437", "cp1252"])
def test_output_survives_a_legacy_code_page(monkeypatch, tmp_path, code_page):
    path = tmp_path / "国内.csv"
    path.write_text("date,Ανάπτυξη\n2008Q3,1\n2008Q4,2\n", "utf-8")
    streams = {name: io.TextIOWrapper(io.BytesIO(), code_page) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    with pytest.raises(SystemExit) as exit_:
        main(["data", "export", "--data", str(path)])
    out, err = (stream.detach().getvalue().decode() for stream in streams.values())
    assert (exit_.value.code, "Ανάπτυξη" in out, "国内.csv" in err) == (0, True, True)


def test_an_option_is_quoted_for_cmd_and_powershell(held_open):
    assert files.shell_word("sheet=Table 1") == '"sheet=Table 1"'
    assert files.shell_word("a.xlsx:sheet=Data") == "a.xlsx:sheet=Data"


@pytest.mark.thorough
def test_helpers_start_without_fork(monkeypatch):
    def pause(item):
        time.sleep(0.1)
        return os.getpid()

    monkeypatch.setattr(
        "engine.core.parallel.processes.sys", type("sys", (), {"platform": "win32"})
    )
    monkeypatch.delattr(os, "fork")
    results = completed(pause, range(1200), workers=2, use_processes=True)
    assert any(process != os.getpid() for _, process in results)
    results.close()
