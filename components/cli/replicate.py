"""`macroscape replicate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from components.cli.printing import AsJson, print_json, print_table, progress_bar, warn
from components.cli.setup import Scheduler
from components.text.findings import findings_table
from engine import replication
from engine.core.files import check_writable, make_folder, write_atomically
from engine.forecasting.forecast import FORMAT


def replicate(
    names: Annotated[
        list[str] | None,
        Argument(help=f"Any of: {', '.join(replication.STUDIES)} (default: all).", metavar="NAME"),
    ] = None,
    as_json: AsJson = False,
    pages: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Also write each study as NAME.html, with its figures."),
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Run the Monte Carlo studies at the papers' size: hours.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Compute the papers' findings, and print each beside the published one."""
    studies = replication.chosen(names or ())
    if pages:
        make_folder(pages)
        for study in studies:
            check_writable(pages / f"{study.name}.html")
    with progress_bar("Replicating") as progress:
        reports = replication.replicate(names or (), progress, full=full, scheduler=scheduler)
    warn(
        f"{report.study.name} was skipped. {report.skipped}" for report in reports if report.skipped
    )
    done = [report for report in reports if not report.skipped]
    if as_json:
        print_json({"format": FORMAT, "studies": {r.study.name: r.to_dict() for r in reports}})
    else:
        for report in done:
            columns, rows, notes = findings_table(report)
            print_table(f"{report.study.paper}\n{report.study.setup}", columns, rows)
            print(*notes, f"{report.agreeing} of {len(rows)} findings agree.\n", sep="\n")
    if pages:
        from components.briefing.exports.study import page  # the tables need no charts

        for report in done:
            write_atomically(path := pages / f"{report.study.name}.html", page(report))
            print(f"Wrote {path}.", file=sys.stderr)
