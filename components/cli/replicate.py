"""`macroscape replicate`."""

from typing import Annotated

from typer import Argument

from components.cli.printing import AsJson, print_json, print_table, progress_bar, warn
from engine import replication
from engine.forecasting.forecast import FORMAT
from engine.replication.study import Value

COLUMNS = ("source", "finding", "published", "computed", "rule", "verdict")


def replicate(
    names: Annotated[
        list[str] | None,
        Argument(help=f"Any of: {', '.join(replication.STUDIES)} (default: all).", metavar="NAME"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the papers' findings, and print each beside the published one."""
    with progress_bar("Replicating") as progress:
        reports = replication.replicate(names or (), progress)
    warn(
        f"{report.study.name} was skipped. {report.skipped}" for report in reports if report.skipped
    )
    if as_json:
        print_json({"format": FORMAT, "studies": {r.study.name: r.to_dict() for r in reports}})
        return
    for report in (report for report in reports if not report.skipped):
        rows = [
            [
                *(finding.source, finding.subject),
                *(_shown(finding.published), _shown(finding.computed)),
                *(finding.rule, "agrees" if finding.agrees else "differs"),
            ]
            for finding in report.findings
        ]
        print_table(f"{report.study.paper}\n{report.study.setup}", COLUMNS, rows)
        print(f"{report.agreeing} of {len(rows)} findings agree.\n")


def _shown(value: Value) -> str:
    """Two decimals, or three where every figure is small. Counts have none."""
    if not isinstance(value, list | float):
        return str(value)
    figures = value if isinstance(value, list) else [value]
    digits = 3 if max(map(abs, figures), default=0) < 0.1 else 2
    return " ".join(f"{figure:z.{digits * isinstance(figure, float)}f}" for figure in figures)
