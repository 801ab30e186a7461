"""`macroscape fit`."""

from components.cli.printing import AsJson, print_json, print_table, warn
from components.cli.setup import Setup, with_setup
from engine.data import cautions


@with_setup
def fit(setup: Setup, as_json: AsJson = False) -> None:
    """Print a model's parameters, with 80% intervals, and its diagnostics."""
    model = setup.fit(setup.load())
    warn(model.sample_cautions() + model.cautions(model.sample.values), said=cautions(model.data))
    summary = model.summary()
    if as_json:
        print_json(summary)
        return
    rows = [
        [name, *(_shown(parameter[key]) for key in ("median", "low", "high"))]
        for name, parameter in summary["parameters"].items()
    ]
    print_table(f"{model.label}: {model.data.title}", ["parameter", "estimate", "10%", "90%"], rows)
    for part in ("settings", "diagnostics"):
        rows = [[name, _shown(value)] for name, value in summary[part].items()]
        print_table(part.capitalize(), ["name", "value"], rows)


def _shown(value: object) -> str:
    """Four significant digits, since parameters come in all sizes."""
    match value:
        case float():
            return f"{value: .4g}"
        case dict():
            return ", ".join(f"{key}: {_shown(item).strip()}" for key, item in value.items())
        case list():
            return ", ".join(_shown(item).strip() for item in value)
    return str(value)
