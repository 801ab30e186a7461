"""What import-linter's contracts (in pyproject.toml) cannot see."""

import graphlib
import subprocess
import sys
from pathlib import Path

import grimp

ROOT = Path(__file__).parent.parent


def test_no_package_is_in_a_circle_with_its_own_modules():
    """The contracts compare siblings, and so miss a circle through an `__init__.py`."""
    graph = grimp.build_graph("engine", "components", cache_dir=None)
    graph.remove_import(importer="engine.forecasting.forecast", imported="engine.shocks.response")
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_start_up_leaves_the_slow_libraries_for_later():
    """After a plain `import scipy`, each of its packages loads when it is first used."""
    script = "import sys, components.cli.commands, components.web.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    slow = {"scipy.stats", "scipy.optimize", "scipy.interpolate", "pptx", "distributed", "redis"}
    assert "dash" in loaded and not {*slow, "numba"} & set(loaded)
