"""Tables on their way out, to a page or a spreadsheet. Text stays text."""

import re
from typing import Any

import pandas as pd

_FIGURE = re.compile(r"[<+−-]?[0-9][0-9.,]*%?|–|")


def table_json(table: pd.DataFrame) -> dict[str, Any]:
    """A table of words, and which of its columns hold figures and so align to the right."""
    rows = [[*map(str, row)] for row in table.to_numpy(object).tolist()]
    numeric = [all(_FIGURE.fullmatch(row[j]) for row in rows) for j in range(table.shape[1])]
    return {"columns": list(map(str, table.columns)), "rows": rows, "numeric": numeric}


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = (
        isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") and not _FIGURE.fullmatch(cell)
    )
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame) -> str:
    return str(table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n"))
