"""The `macroscape data` commands."""

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from components.cli.printing import print_table, progress_bar, warn
from components.cli.setup import Setup, with_setup
from components.text.downloads import grouped
from components.text.tables import to_csv
from engine import data as datasets
from engine.core import files
from engine.data.listing import country_entry, country_name
from engine.data.real_time import first_known
from engine.data.saved import NameTakenError
from engine.data.sources.countries import COUNTRIES, EVERY_COUNTRY, country_of
from engine.data.sources.country_data import by_hand, held_countries, missing_keys
from engine.data.sources.gdp_vintages import NAME as US_VINTAGES
from engine.data.sources.gdp_vintages import vintages_status

app = typer.Typer(help="Work with datasets.", no_args_is_help=True)


@app.command()
@with_setup
def export(setup: Setup) -> None:
    """Print the model-ready table as CSV."""
    data = setup.load()
    table = (first_known(data, len(data.values) - 1) if setup.real_time else data).to_frame()
    print(to_csv(table.reset_index(allow_duplicates=True)), end="")


@app.command("list")
def catalogue() -> None:
    """List the named and the saved datasets and the countries, and how fresh they are."""
    countries = [country_entry(country) for country in held_countries()]
    rows = [
        (entry.name, entry.title, ", ".join(entry.variables), entry.span, entry.status)
        for entry in [*datasets.catalogue(), *countries]
    ]
    print_table("Datasets", ("name", "title", "variables", "periods", "status"), rows)
    if lacking := [country.name for country in COUNTRIES.values() if missing_keys(country)]:
        print(f"Countries that are not downloaded: {', '.join(lacking)}.")
        print(
            f"Get one with `macroscape data refresh {lacking[0]}`, or all with `{EVERY_COUNTRY}`."
        )
    held = vintages_status()
    status = held.last or f"{held.origin}; run `macroscape data refresh {US_VINTAGES}`"
    print(f"Vintages of US GDP: {status}.")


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
            help=f"Named datasets, a country, '{EVERY_COUNTRY}' for all of those, '{US_VINTAGES}', "
            "fred:ID or alfred:ID@YYYY-MM-DD (default: all that are held).",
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
    if not (names or held_countries()):
        print(f"To add other countries, run: macroscape data refresh {EVERY_COUNTRY}")
    _report(results)


@app.command("import")
def import_files(
    paths: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="The OECD's and the ECB's CSV, or routputqvqd.xlsx."),
    ],
) -> None:
    """Keep publishers' files that were saved by hand, as if they had been downloaded."""
    _report(datasets.import_files({str(p): files.read_bytes(p, datasets.MAX_BYTES) for p in paths}))


@app.command()
def remove(
    names: Annotated[list[str], Argument(metavar="NAME...", help="As `data refresh` takes them.")],
) -> None:
    """Delete downloads. A bundled series goes back to its snapshot, and saved datasets stay."""
    removed = datasets.remove_downloads(names)
    print(f"Removed {', '.join(removed)}." if removed else "Nothing of that name was downloaded.")


def _report(results: Sequence[datasets.Refreshed]) -> None:
    """What became of each series and each country. Any failure exits 2."""
    for result in (result for result in results if result.ok):
        print(f"{result.key}: {result.message}")
    warn(grouped((one.key, warning) for one in results for warning in one.warnings))
    for line in grouped((one.key, one.message) for one in results if not one.ok):
        print(line, file=sys.stderr)
    touched = dict.fromkeys(filter(None, (country_of(result.key) for result in results)))
    if ready := [country_name(country) for country in touched if not missing_keys(country)]:
        print(f"Ready for --data: {', '.join(ready)}.")
    if lacking := [country for country in touched if missing_keys(country)]:
        titles = ", ".join(country.title for country in lacking[:3])
        more = f" and {len(lacking) - 3} more" if lacking[3:] else ""
        first = f" For {lacking[0].title}:" if lacking[1:] else ""
        print(f"Not ready: {titles}{more}.{first}\n{by_hand(lacking[0])}", file=sys.stderr)
    if not all(result.ok for result in results):
        raise typer.Exit(2)
