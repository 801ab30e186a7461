"""Imports run one way: engine, then figures, then pages, then the server and the command line."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FRONT_ENDS = ("components.web", "components.cli")
FORBIDDEN = {
    "engine": ("components", "dash", "flask", "plotly"),
    "engine/data": ("engine.models", "engine.density", "engine.shocks", "engine.forecast"),
    "engine/density": ("engine.models", "engine.shocks", "engine.forecast"),
    "components/figures": ("dash", "components.pages", "components.briefing", *FRONT_ENDS),
    "components/pages": FRONT_ENDS,
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    found = {(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert found
    assert not [pair for pair in found if pair[1].startswith(FORBIDDEN[folder])]


def test_start_up_leaves_the_slow_libraries_for_later():
    """After a plain `import scipy`, each of its packages loads when it is first used."""
    script = "import sys, components.cli.commands, components.web.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    slow = {"scipy.stats", "scipy.optimize", "scipy.interpolate", "pptx", "distributed", "redis"}
    assert "dash" in loaded and not slow & set(loaded)
