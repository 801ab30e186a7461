"""The options that say which data and which model: the same on every command."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option

import engine
from components.cli.printing import progress_bar, warn
from components.runtime.jobs import SCHEDULER
from engine import Dataset, MacroscapeError
from engine.core.errors import quote
from engine.core.files import shell_word
from engine.data import AmbiguityError, cautions
from engine.models import settings_of
from engine.models.base import Model

Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        envvar=SCHEDULER,
        help="A Dask scheduler to send backtests and bootstraps to, as in tcp://127.0.0.1:8786.",
    ),
]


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
    transform: Annotated[
        list[str] | None,
        _option("growth, logdiff, yoy or diff, as in GDPC1=growth.", "NAME=HOW", "--transform"),
    ] = None
    aggregate: Annotated[
        list[str] | None,
        _option("mean (the default) or last, as in NFCI=last.", "NAME=HOW", "--aggregate"),
    ] = None
    deflate: Annotated[
        list[str] | None,
        _option("Divide by a price index, as in PCEC=GDPDEF.", "NAME=PRICES", "--deflate"),
    ] = None
    bad: Annotated[
        list[str] | None,
        _option("Which side is bad, low or high, as in fci=low.", "NAME=SIDE", "--bad"),
    ] = None
    role: Annotated[
        list[str] | None,
        _option("growth or conditions, as in cpi=growth.", "NAME=ROLE", "--role"),
    ] = None
    rate: Annotated[
        list[str] | None,
        _option(
            "What growth measures: annualised, period, yoy, or none if it is not of output.",
            "NAME=RATE",
            "--rate",
        ),
    ] = None
    bounds: Annotated[
        list[str] | None,
        _option(
            "Limits that it cannot pass, as in ciss=0:1 or vix=0:.", "NAME=LOW:HIGH", "--bounds"
        ),
    ] = None
    frequency: Annotated[
        str | None, _option("monthly or quarterly (default: quarterly if any series is).", "WORD")
    ] = None
    read: Annotated[
        list[str] | None,
        _option(
            "How to read files, or one FILE: sheet, dates, dates_in, start, missing and others.",
            "[FILE:]OPTION=VALUE",
            "--read",
        ),
    ] = None
    as_of: Annotated[
        str | None,
        _option("Use all that was published by a day, as in 2008-10-24, or latest.", "DAY"),
    ] = None
    publication_lag: Annotated[
        list[str] | None,
        _option(
            "Days until a reading is published, for --as-of, as in gdp=45.",
            "NAME=DAYS",
            "--publication-lag",
        ),
    ] = None
    vintages: Annotated[
        list[str] | None,
        _option(
            "A real-time data set for a variable, as in gdp=ROUTPUTQvQd.xlsx, or none.",
            "NAME=FILE",
            "--vintages",
        ),
    ] = None
    vintage_transform: Annotated[
        list[str] | None,
        _option(
            "What makes a vintage its variable: growth, period, logdiff, yoy, diff or none.",
            "NAME=HOW",
            "--vintage-transform",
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
        """The data. How files were understood, and what is amiss, goes to standard error."""
        try:
            data = engine.load(
                self.data or "us",
                variables=self.variables,
                sample=self.sample,
                exclude=self.exclude,
                transform=self.transform,
                aggregate=self.aggregate,
                deflate=self.deflate,
                bad=self.bad,
                role=self.role,
                rate=self.rate,
                bounds=self.bounds,
                frequency=self.frequency,
                read=self.read,
                as_of=self.as_of,
                publication_lag=self.publication_lag,
                vintages=self.vintages,
                vintage_transform=self.vintage_transform,
            )
        except AmbiguityError as error:
            raise MacroscapeError(self._question(error)) from None
        for note in data.notes:
            print(note, file=sys.stderr)
        warn(cautions(data))
        return data

    def _question(self, asked: AmbiguityError) -> str:
        """The reader's question, and the option that gives each answer."""
        file = f"{asked.source}:" if asked.source and len(self.data or ()) > 1 else ""
        flags = [f"--read {shell_word(f'{file}{asked.option}={one}')}" for one in asked.choices]
        width = max(map(len, flags))
        lines = (f"  {a:{width}}  {b}" for a, b in zip(flags, asked.choices.values(), strict=True))
        return "\n".join([f"{asked} For example:", *lines])

    def check(self, data: Dataset) -> None:
        """Refuse a model or a setting that is wrong, without a fit."""
        if clash := {"data", "model", "seed"} & self.settings.keys():
            raise MacroscapeError(f"{min(clash)} is not a model setting. Use --{min(clash)}.")
        settings_of(data, self.model, self.settings)

    def fit(self, data: Dataset) -> Model[Any]:
        self.check(data)
        with progress_bar("Fitting") as progress:
            return engine.fit(data, self.model, seed=self.seed, progress=progress, **self.settings)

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
