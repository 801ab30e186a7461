"""Results on standard output; progress and warnings on standard error."""

import json
import sys
import time
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Option

from engine import Forecast
from engine.core.parallel import Progress

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str], said: Container[str] = ()) -> None:
    """Print each warning once, unless it was `said` before."""
    for warning in dict.fromkeys(warnings):
        if warning not in said:
            print(f"Warning: {warning}", file=sys.stderr)


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers align right, with two decimals. Nothing is read as markup, or cut to fit."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(columns):
        numeric = any(isinstance(row[i], int | float) for row in rows)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(
            *(
                Text(f"{c:z.2f}" if isinstance(c, float) else "" if c is None else str(c))
                for c in row
            )
        )
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(title, style="bold"))
    console.print(table)


def print_forecast(title: str, forecast: Forecast) -> None:
    names = forecast.data.names
    columns = [
        "h",
        "period",
        *(f"{n}\n{measure}" for n in names for measure in ("mean", "5%", "95%")),
    ]
    rows = []
    for outlook in forecast:
        marginals = [outlook.marginal(name) for name in names]
        figures = [x for m in marginals for x in (m.mean, m.quantile(0.05), m.quantile(0.95))]
        masses = " ".join(f"{mode.mass:.0%}" for mode in outlook.modes)
        rows.append([outlook.horizon, outlook.period, *figures, masses])
    print_table(title, [*columns, "modes"], rows)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Drawn without a thread of its own, which would stop a backtest from forking its helpers."""
    drawn, console = 0.0, Console(stderr=True)

    def report(done: int, total: int) -> None:
        nonlocal drawn
        if time.monotonic() - drawn > 0.1:
            drawn = time.monotonic()
            bar.update(task, completed=done, total=total, refresh=True)

    with progress.Progress(
        console=console, auto_refresh=False, transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=None)
        yield report
