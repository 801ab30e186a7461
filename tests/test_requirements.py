"""What the code imports, a plain install provides."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp

ROOT = Path(__file__).parent.parent


def name(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_everything_that_is_imported_is_declared():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    required = (ROOT / "requirements.txt").read_text().split()
    assert all(">=" in requirement for requirement in required)
    declared = {*map(name, [*required, *extras["server"]]), "distributed"}  # that is dask's extra
    graph = grimp.build_graph(
        "engine", "components", include_external_packages=True, cache_dir=None
    )
    imported = {module.partition(".")[0] for module in graph.modules}
    providers = packages_distributions()
    outside = imported - {"engine", "components", *sys.stdlib_module_names}
    assert {one for one in outside if not declared & set(map(name, providers[one]))} == set()


def test_nothing_says_to_install_macroscape_from_an_index():
    places = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    places += [
        path for package in ("engine", "components") for path in (ROOT / package).rglob("*.py")
    ]
    advice = re.compile(r"pip install +['\"]?macroscape")
    assert [path.name for path in places if advice.search(path.read_text("utf-8"))] == []
