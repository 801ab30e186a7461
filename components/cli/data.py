"""The `macroscape data` commands."""

import dataclasses
import sys
from typing import Annotated

import typer
from typer import Argument, Option

from components.cli.printing import print_table, progress_bar, warn
from components.cli.setup import Setup, with_setup
from components.text.tables import to_csv
from engine import data as datasets
from engine.data.saved import NameTakenError

app = typer.Typer(help="Work with datasets.", no_args_is_help=True)


@app.command()
@with_setup
def export(setup: Setup) -> None:
    """Print the model-ready table as CSV."""
    table = setup.load().to_frame()
    print(to_csv(table.reset_index(allow_duplicates=True)), end="")


@app.command("list")
def catalogue() -> None:
    """List the named and the saved datasets, and how fresh they are."""
    rows = [
        (entry.name, entry.title, ", ".join(entry.variables), entry.span, entry.status)
        for entry in datasets.catalogue()
    ]
    print_table("Datasets", ("name", "title", "variables", "periods", "status"), rows)


@app.command()
@with_setup
def save(
    setup: Setup,
    name: Annotated[str, Argument(help="What --data and the Data page will call it.")],
    replace: Annotated[bool, Option("--replace", help="Replace one of that name.")] = False,
) -> None:
    """Save the data, as read and shaped, under a name."""
    try:
        data = datasets.save(dataclasses.replace(setup.load(), title=name), name, overwrite=replace)
    except NameTakenError as error:
        raise NameTakenError(f"{error} To replace it, add --replace.") from None
    print(f"Saved {data.name}: {', '.join(data.names)}, {data.dates[0]} to {data.dates[-1]}.")


@app.command()
def refresh(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME]...",
            help="Named datasets, fred:ID or alfred:ID@YYYY-MM-DD (default: all that are held).",
        ),
    ] = None,
    timeout: Annotated[
        float, Option(min=0.1, max=3600, help="Seconds of silence before a retry.")
    ] = 30,
    retries: Annotated[int, Option(min=0, max=5, help="Further tries after a failure.")] = 2,
) -> None:
    """Download series from their publishers. A failure leaves the old data in place."""
    with progress_bar("Downloading") as progress:
        results = datasets.refresh(names or (), progress=progress, timeout=timeout, retries=retries)
    for result in results:
        print(f"{result.key}: {result.message}", file=sys.stdout if result.ok else sys.stderr)
        warn(f"{result.key}: {warning}" for warning in result.warnings)
    if not all(result.ok for result in results):
        raise typer.Exit(2)
