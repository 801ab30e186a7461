import ast
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from engine.core import jit
from engine.core.files import ENGINE
from engine.density.basins import find_basins
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal

HEADER = "from engine.core.jit import compiled\n"


def test_an_edit_to_a_callee_in_another_file_is_noticed(tmp_path):
    copy = tmp_path / "engine"
    shutil.copytree(ENGINE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "caller.py").write_text(
        f"{HEADER}from engine.callee import inner\n@compiled\ndef outer():\n    return inner()\n"
    )
    script = "from engine.caller import outer; print(outer(), len(outer.stats.cache_hits))"

    def answer(value):
        (copy / "callee.py").write_text(f"{HEADER}@compiled\ndef inner():\n    return {value}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": ""}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [answer(1), answer(1), answer(22)] == [["1", "0"], ["1", "1"], ["22", "0"]]
    assert len(list(copy.glob("__pycache__/macroscape-*"))) == 1


def test_kernels_read_only_modules_that_name_their_folder():
    """numba freezes constants too, so one from a module without kernels could go stale."""
    sources = {path: path.read_text("utf-8") for path in ENGINE.rglob("*.py")}
    kernels = 0
    for path, text in sources.items():
        body = ast.parse(text).body
        unhashed = {
            alias.asname or alias.name
            for node in body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("engine")
            if "@compiled"
            not in sources.get(ENGINE.parent / f"{node.module.replace('.', '/')}.py", "")
            for alias in node.names
        }
        for node in body:
            if "compiled" in str([*map(ast.unparse, getattr(node, "decorator_list", []))]):
                kernels += 1
                names = (n for line in node.body for n in ast.walk(line) if isinstance(n, ast.Name))
                assert not unhashed & {name.id for name in names}, (path.name, node.name)
    assert kernels > 30


@pytest.fixture
def deferred():
    """Calls a function while the compiler is put off."""

    def call(function, *arguments):
        jit.defer()
        try:
            return function(*arguments)
        finally:
            jit._deferring.clear()
            jit._owed.clear()

    return call


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 2**32), st.integers(1, 12), st.sampled_from([0.3, 0.9, 1.0]))
def test_stand_ins_give_what_the_kernels_give(deferred, seed, count, saddle):
    rng, axis = np.random.default_rng(seed), np.linspace(-4, 4, 48)
    weights, centres = rng.dirichlet(np.ones(count)), rng.uniform(-4, 4, (2, count))
    scales = rng.uniform(0.1, 1.5, count)
    across, up = np.exp(-0.5 * ((axis[:, None] - centres[:, None]) / scales) ** 2)
    grid = Grid(axis, axis, (up * weights) @ across.T)
    plain, quick = deferred(find_basins, grid, saddle), find_basins(grid, saddle)
    for name, found in vars(plain).items():
        np.testing.assert_allclose(found, getattr(quick, name), atol=1e-12, err_msg=name)
    levels = [[region.level for region in own] for own in (deferred(grid.regions), grid.regions())]
    assert levels[0] == pytest.approx(levels[1])
    one, other = (GaussianMarginal(weights, centres[0], scales) for _ in range(2))
    assert one.cdf(deferred(one.quantile, 0.05)) == pytest.approx(0.05, abs=1e-7)
    assert deferred(one.quick_cdf, axis) == pytest.approx(other.quick_cdf(axis), abs=1e-9)
    assert one.quantile(0.05) == pytest.approx(other.quantile(0.05), abs=1e-6)


def test_the_first_page_needs_no_compiler_and_a_second_process_catches_up(tmp_path):
    script = """
import sys, engine
from components.web.callbacks import prepare
from components.workspace import Workspace
from engine.core import jit
from engine.density.marginal import _invert_cdf
jit.defer()
prepare(Workspace(engine.load("us")), "explore?")
print("numba" in sys.modules, _invert_cdf.is_kept)
jit._owed = {_invert_cdf: jit._owed[_invert_cdf]}
jit.catch_up()
print(len(_invert_cdf.stats.cache_hits), len(_invert_cdf.stats.cache_misses))
"""
    folders = dict.fromkeys(["NUMBA_CACHE_DIR", "MACROSCAPE_HOME"], str(tmp_path))
    command = [sys.executable, "-c", script]
    said = subprocess.check_output(command, cwd=ENGINE.parent, env=os.environ | folders, text=True)
    assert said.split() == ["False", "False", "1", "0"]
