"""What `engine` exports is documented, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import engine

MODULES = [
    module
    for _, name, _ in pkgutil.walk_packages(engine.__path__, "engine.")
    if ">>>" in inspect.getsource(module := importlib.import_module(name))
]
EXPORTS = [name for name in engine.__all__ if callable(getattr(engine, name))]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_the_examples_run(module, data, model, crisis):
    names = {"engine": engine, "data": data, "model": model, "forecast": crisis}
    result = doctest.testmod(module, extraglobs=names, optionflags=doctest.ELLIPSIS)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_has_an_example_and_its_methods_have_docstrings(name):
    export = getattr(engine, name)
    assert "Examples\n--------" in inspect.getdoc(export)
    if not inspect.isclass(export):
        assert "Parameters\n" in export.__doc__ and "Returns\n" in export.__doc__
        return
    members = {
        name: member
        for name, member in vars(export).items()
        if not name.startswith(("_", "model_")) and hasattr(member, "__get__")
    }
    assert [name for name, member in members.items() if not member.__doc__] == []
