"""`python -m benchmarks [NAME...]` runs the modules here that have a `run`, and prints a table."""

import importlib
import os
import pkgutil
import sys
import tempfile

from threadpoolctl import threadpool_limits

import benchmarks
from benchmarks.harness import report


def main(names: list[str]) -> int:
    found = {
        name: module.run
        for _, name, _ in pkgutil.iter_modules(benchmarks.__path__)
        if name != "__main__"
        and hasattr(module := importlib.import_module(f"benchmarks.{name}"), "run")
    }
    if not set(names) <= found.keys():
        print(f"Choose benchmarks from: {', '.join(found)}.", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as home, threadpool_limits(1):
        os.environ["MACROSCAPE_HOME"] = home
        return report(result for name in names or found for result in found[name]())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
