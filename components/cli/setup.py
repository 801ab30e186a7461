"""The options that say which data and which model: the same on every command."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option

import engine
from engine import Dataset, MacroscapeError
from engine.errors import quote
from engine.models.base import Model


def _option(text: str, metavar: str | None = None, *names: str) -> Any:
    return Option(
        *names, help=text, metavar=metavar, rich_help_panel="Data and model", show_default=False
    )


@dataclass(frozen=True)
class Setup:
    data: Annotated[
        list[str] | None,
        _option(
            "A named dataset (default: us) or a file; repeat to join.", "NAME_OR_FILE", "--data"
        ),
    ] = None
    variables: Annotated[
        str | None, _option("Columns, in order; the first two are plotted.", "A,B")
    ] = None
    sample: Annotated[str | None, _option("The periods used, as in 1973Q1:2019Q1.", "SPAN")] = None
    exclude: Annotated[
        str | None,
        _option(
            "Periods left out of estimation, or none. Named datasets leave out the pandemic.",
            "SPAN",
        ),
    ] = None
    real_time: Annotated[
        bool, _option("Estimate on data up to the origin only.", None, "--real-time")
    ] = False
    model: Annotated[str, _option("The model (default: kernel).", "NAME")] = "kernel"
    assignments: Annotated[
        list[str] | None,
        _option("A model setting, as in bandwidth=0.5; may be repeated.", "KEY=VALUE", "--set"),
    ] = None
    seed: Annotated[int, _option("The seed of any simulation (default: 0).", "N")] = 0

    @property
    def settings(self) -> dict[str, str]:
        return pairs(self.assignments, "--set", "bandwidth=0.5")

    def load(self) -> Dataset:
        return engine.load(
            self.data or "us", variables=self.variables, sample=self.sample, exclude=self.exclude
        )

    def fit(self, data: Dataset) -> Model[Any]:
        if clash := {"data", "model", "seed"} & self.settings.keys():
            raise MacroscapeError(f"{min(clash)} is not a model setting. Use --{min(clash)}.")
        return engine.fit(data, self.model, seed=self.seed, **self.settings)

    def params(self) -> dict[str, str]:
        """The model's part of the set-up, as parameters of a view."""
        return {
            "model": self.model,
            "real_time": str(int(self.real_time)),
            "seed": str(self.seed),
            **self.settings,
        }


def pairs(items: list[str] | None, flag: str, example: str) -> dict[str, str]:
    for item in items or []:
        if "=" not in item:
            raise MacroscapeError(f"{quote(item)} has no value. Write it as in {flag} {example}.")
    return {
        key.strip(): value.strip()
        for key, _, value in (item.partition("=") for item in items or [])
    }


def with_setup(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the set-up options, gathered into its first argument."""
    shared = inspect.signature(Setup).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**options: Any) -> None:
        command(Setup(**{name: options.pop(name) for name in shared}), **options)

    parameters = [*own, *shared.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
