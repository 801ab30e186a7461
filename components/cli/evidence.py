"""`macroscape evidence`."""

import os
from dataclasses import replace
from typing import Annotated, Any

from typer import Argument, Option

import engine
from components.cli.printing import AsJson, print_json, print_table, progress_bar, warn
from components.cli.setup import Setup, with_setup
from engine import Dataset, MacroscapeError
from engine.core.errors import quote
from engine.evaluation import evidence as statistics

BY_NAME = ("transform", "aggregate", "deflate", "bad", "role", "rate", "bounds")


@with_setup
def evidence(
    setup: Setup,
    also: Annotated[
        list[str] | None,
        Option(
            metavar="NAME_OR_FILE...",
            help="Other countries to pool: datasets, files, or other columns of --data, as in A,B.",
        ),
    ] = None,
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = None,
    draws: Annotated[
        int | None, Option(help="The most simulations (default: 999, or 199 for a pool).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Test whether the outlook has one mode or two, over the whole sample."""
    if more and not also:
        raise MacroscapeError(
            f"Put --data before {quote(more[0])} to test it, or --also to pool it."
        )
    data, *others = _datasets(setup, [*(also or []), *(more or [])])
    setup.check(data)
    if setup.model != "kernel":
        warn([f"The test uses no model, and the splits are the kernel's, not {setup.model}'s."])
    with progress_bar("Simulating economies") as progress:
        found = statistics.evidence(
            data,
            others,
            settings=setup.settings if setup.model == "kernel" else None,
            real_time=setup.real_time,
            draws=draws,
            seed=setup.seed,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
        return
    columns = [
        "data", f"{data.period_word}s", "origins\nsplit", "split by\nchance",
        "p, against\none mode", "p, against\nwide modes", "finding",
    ]  # fmt: skip
    rows = [
        [
            one.title, one.observations, f"{one.split_share:.0%}", f"{one.chance_share:.0%}",
            f"{one.p_value:.3f}", f"{one.wide_p_value:.3f}", one.finding,
        ]
        for one in (*found.members, found)
    ]  # fmt: skip
    print_table(f"One mode or two, one {data.period_word} ahead", columns, rows)
    print(found.verdict)
    if found.members:
        print("That is the pool's verdict. Alone, up to one in ten shows a second mode by chance.")


def _datasets(setup: Setup, also: list[str]) -> list[Dataset]:
    """The set-up's own data, then the others. An option that names a column goes where that is."""
    if not also:
        return [setup.load()]
    first = setup.variables or ""
    members = [(first, setup, _names(setup)), *(_member(setup, item) for item in also)]
    known = {name for _, _, names in members for name in names}
    datasets = []
    for title, own, names in members:
        # An option that names no dataset's column stays, so that loading reports it.
        options: dict[str, Any] = {
            option: [
                p
                for p in getattr(setup, option) or []
                if _named(p) in names or _named(p) not in known
            ]
            for option in BY_NAME
        }
        try:
            data = replace(own, **options).load()
        except MacroscapeError as error:
            raise MacroscapeError(f"In {quote(title)}: {error}" if title else str(error)) from None
        shared = (
            own.data == setup.data and sum(other.data == setup.data for _, other, _ in members) > 1
        )
        datasets.append(replace(data, title=", ".join(data.names)) if shared else data)
    return datasets


def _member(setup: Setup, item: str) -> tuple[str, Setup, list[str]]:
    """Another dataset takes --variables if it has those columns, and otherwise all its own."""
    if "," in item and not os.path.exists(item):  # noqa: PTH110 (Path.exists raises if overlong)
        own = replace(setup, variables=item)
    else:
        own = replace(setup, data=[item], variables=None)
        if setup.variables and set(_names(setup)) <= set(_names(own)):
            own = replace(own, variables=setup.variables)
    return item, own, _names(own)


def _names(setup: Setup) -> list[str]:
    if setup.variables:
        return [name.strip() for name in setup.variables.split(",")]
    return list(engine.load(setup.data or "us", frequency=setup.frequency, read=setup.read).names)


def _named(pair: str) -> str:
    return pair.rpartition("=")[0].strip()
