"""What the installed code offers to programs and to stored work, as plain JSON.

Run in a checkout of a release, this prints the record that `test_release.py` holds later code to:

    python -m tests.release.offer > tests/samples/release-COMMIT.json
"""

import contextlib
import importlib
import inspect
import io
import json
from pathlib import Path

import numpy as np
import typer

import engine
from components.cli import main

SAMPLES = Path(__file__).parent.parent / "samples"
SAMPLE = "1973Q1:2019Q1"
SHIFT = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 0.5}]}
MODULES = (
    "engine", "engine.data", "engine.falls", "engine.replication", "engine.shocks.impulses",
    "engine.models.paths", "engine.models.var", "engine.models.factor.readings",
    "engine.models.factor.process",
)  # fmt: skip
MODELS = {
    "kernel": {},
    "var": {},
    "var-np": {},
    "distributional": {},
    "bvar": {"lags": 2},
    "threshold": {"draws": 2000, "lags": 2, "delays": 3},
    "switching": {"draws": 1000, "lags": 2},
    "rbf": {"starts": 3},
    "factor": {"draws": 300, "burn": 200, "particles": 200},
    "volatility": {},
    "pool": {"memory": 4},
}
COMMANDS = {
    "forecast": ["--origin", "2008Q3", "--scenario", SAMPLES / "scenario-1.json", "--bands", 2],
    "fit": [],
    "backtest": ["--first-origin", "2008Q1", "--horizons", 1, "--workers", 1],
    "replicate": ["kernel"],
}
# Undocumented switches between a backtest and its models, which no program had cause to touch.
INTERNAL = {"fleeting", "prepare"}


def _arguments(function):
    """Each argument's name, kind and default, in order."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = (type(None), bool, int, float, str, tuple)

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, plain) else "optional"

    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def _members(cls):
    """The public attributes that the project's own classes give `cls`."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("engine")]
    names = {n for base in ours for n in (*vars(base), *vars(base).get("__annotations__", ()))}
    return {
        name: _arguments(member) if inspect.isroutine(member := getattr(cls, name, None)) else None
        for name in sorted(names - INTERNAL)
        if not name.startswith(("_", "model_"))
    }


def _returned():
    """An object of each type that the documented calls return."""
    data = engine.load("us", sample=SAMPLE)
    forecast = engine.fit(data).forecast("2008Q3", 2)
    response, outlook = forecast.shock(SHIFT), forecast[1]
    backtest = engine.backtest(data, "kernel", "2017Q1", 1, workers=1)
    return {
        "model": forecast.model,
        "grid": forecast.density(1),
        "region": outlook.regions[0],
        "mode": outlook.modes[0],
        "indicators": outlook.indicators,
        "marginal": outlook.growth,
        "bands": engine.bootstrap(response, 2),
        "solution": engine.solve(forecast, "nfci", "shift", target=-7, horizon=2),
        "standing": backtest.leaderboard()[0],
        "calibration": backtest.calibration("kernel", "gdp", 1),
        "entrant": backtest.entrants["kernel"],
    }


def python():
    """Every public name, with the arguments of those that can be called."""
    found = {}
    for path in MODULES:
        module = importlib.import_module(path)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == path]
        for name in getattr(module, "__all__", [n for n in own if not n.startswith("_")]):
            value = getattr(module, name)
            found[f"{path}.{name}"] = _arguments(value)
            if inspect.isclass(value):
                found |= {f"{path}.{name}.{m}": a for m, a in _members(value).items()}
    for name, value in _returned().items():
        found |= {f"{name}.{m}": a for m, a in _members(type(value)).items()}
    return found


def flags():
    """Each command's options and arguments, with their defaults."""
    from components.cli.commands import app

    def walk(command, words):
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, [*words, name])
        for option in command.params:
            for flag in option.opts:
                yield " ".join([*words, flag]), repr(option.default)

    return dict(walk(typer.main.get_command(app), []))


def _paths(document, prefix=""):
    if isinstance(document, list):
        return {path for item in document for path in _paths(item, f"{prefix}[]")}
    if isinstance(document, dict) and not prefix.endswith("sources"):
        inner = (_paths(value, f"{prefix}.{key}") for key, value in document.items())
        return {prefix}.union(*inner)
    return {prefix}


def fields():
    """The path to every field that the commands print with --json."""
    found = set()
    for command, options in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([command, *map(str, options), "--json"])
        found |= _paths(json.loads(out.getvalue()), command)
    return sorted(found)


def names():
    """The routes, and the names that links and briefings store."""
    from components.figures import CHARTS
    from components.pages import PAGES
    from components.pages.actions import ACTIONS
    from components.web.server import create_app
    from engine.replication import STUDIES

    rules = create_app().server.url_map.iter_rules()
    routes = [f"{m} {r}" for r in rules for m in sorted(r.methods) if "/_" not in str(r)]
    listed = {
        "route": routes, "chart": CHARTS, "page": PAGES, "action": ACTIONS, "study": STUDIES,
        "dataset": [entry.name for entry in engine.data.catalogue()],
    }  # fmt: skip
    return sorted(f"{what} {name}" for what, each in listed.items() for name in each)


def settings():
    """Every model's default settings, on quarters and on months."""
    return {
        f"{name} {model} {setting.name}": setting.default
        for name in ("us", "us-monthly")
        for model, model_class in engine.MODELS.items()
        for setting in model_class.menu(engine.load(name))
    }


def numbers(model):
    """A forecast in a crisis and in a calm, and the response to a shock."""
    fitted = engine.fit(engine.load("us", sample=SAMPLE), model, **MODELS[model])
    found = {}
    for origin in ("2008Q3", "2005Q2"):
        response = fitted.forecast(origin, 4).shock(SHIFT)
        found[f"{origin} level effect"] = response.level_effect
        for h in (1, 4):
            outlook = response.baseline[h]
            for name in ("gdp", "nfci"):
                one = outlook.marginal(name)
                found[f"{origin} +{h} {name}"] = [one.mean, *map(one.quantile, (0.05, 0.5, 0.95))]
            found[f"{origin} +{h} log score"] = [outlook.log_score]
            found[f"{origin} +{h} heaviest mode"] = [outlook.modes[0].mass]
    return {name: np.round(values, 8).tolist() for name, values in found.items()}


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (python, flags, fields, names, settings)}
    parts["numbers"] = {f"{m} {k}": v for m in MODELS for k, v in numbers(m).items()}

    def rows(part):
        if isinstance(part, list):
            return "[\n" + ",\n".join(map(json.dumps, part)) + "\n]"
        return "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(part[k])}" for k in part) + "\n}"

    print("{" + ",\n".join(f'"{name}": {rows(part)}' for name, part in parts.items()) + "}")
