"""A replication's findings as a table of text, for the terminal and for its page."""

import math

from engine.replication.study import Report, Value

COLUMNS = ("source", "finding", "published", "computed", "Monte Carlo error", "rule", "verdict")


def shown(value: Value | None) -> str:
    """Two decimals, or enough for three digits of the largest figure. Counts have none.

    Examples
    --------
    >>> shown([0.00412, -0.0003]), shown(3), shown(1.234)
    ('0.00412 -0.00030', '3', '1.23')
    """
    if not isinstance(value, list | float):
        return "" if value is None else str(value)
    figures = value if isinstance(value, list) else [value]
    largest = max((abs(figure) for figure in figures if math.isfinite(figure)), default=0)
    digits = min(5, max(2, 2 - math.floor(math.log10(largest or 1))))
    return " ".join(f"{figure:z.{digits * isinstance(figure, float)}f}" for figure in figures)


def findings_table(report: Report) -> tuple[list[str], list[list[str]], list[str]]:
    """The columns, a row for each finding, and the numbered notes that verdicts point to."""
    notes = list(dict.fromkeys(finding.note for finding in report.findings if finding.note))
    rows = [
        [
            *(finding.source, finding.subject),
            *map(shown, (finding.published, finding.computed, finding.error)),
            finding.rule,
            ("agrees" if finding.agrees else "differs")
            + (f" [{notes.index(finding.note) + 1}]" if finding.note else ""),
        ]
        for finding in report.findings
    ]
    kept = [i for i in range(len(COLUMNS)) if any(row[i] for row in rows)]
    numbered = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    return [COLUMNS[i] for i in kept], [[row[i] for i in kept] for row in rows], numbered
