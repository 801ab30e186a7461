import ast
import os
import shutil
import subprocess
import sys

from engine.core.files import ENGINE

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
