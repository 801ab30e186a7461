"""The reader's time for each layout and format, at ten times its usual size against that size."""

import gc
import io
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from scipy.io import savemat

from benchmarks.harness import Result, slower
from engine.data import read_bytes

Rows = Sequence[Sequence[object]]
QUARTERS = [(year, f"Q{quarter}") for year in range(2010, 2020) for quarter in (1, 2, 3, 4)]
DATES = [f"{year}{quarter}" for year, quarter in QUARTERS]
USUAL = 100  # series of 40 quarters, or as many values in another shape
MOST = 20  # times as long, allowing for caches and noise; quadratic time would show 100


def _series(count: int) -> dict[str, list[float]]:
    values = np.random.default_rng(0).normal(2, 2, (count, len(DATES))).round(2)
    return {f"s{n}": row for n, row in enumerate(values.tolist())}


def _text(rows: Rows, separator: str = ",") -> bytes:
    return "\n".join(separator.join(map(str, row)) for row in rows).encode()


def _turned(columns: Rows) -> Rows:
    return list(zip(*columns, strict=True))


def _across(count: int) -> Rows:
    return [("date", *DATES), *((name, *x) for name, x in _series(count).items())]


def _flagged(count: int) -> bytes:
    dates, *series = _across(count)
    flags = ["A", "a", "P", "E"] * 10
    return _text(_turned([dates, *(c for x in series for c in (x, (f"{x[0]}_flag", *flags)))]))


def _long(count: int, key: Callable[[str], object] = str, releases: int = 1) -> bytes:
    rows = [
        (key(name), day, f"{2020 + release}-01-30", value + release)
        for name, values in _series(count // releases).items()
        for day, value in zip(DATES, values, strict=True)
        for release in range(releases)
    ]
    return _text([("item", "date", "released", "value"), *rows])


def _groups(count: int) -> bytes:
    dates, *series = _across(count)
    columns = [("", "", *dates), *((name, "Last", "PX_LAST", *x) for name, *x in series)]
    return _text(_turned(columns))


def _calendars(count: int) -> bytes:
    rows: list[Sequence[object]] = []
    for name, x in _series(count).items():
        rows += [("Series Id:", name), ("Year", "Q1", "Q2", "Q3", "Q4")]
        rows += [(2010 + n, *x[4 * n : 4 * n + 4]) for n in range(10)]
    return _text(rows)


def _tables(count: int, stacked: bool) -> bytes:
    dates, *series = _across(count)
    if stacked:
        return _text([row for x in series for row in _turned([dates, x])])
    return _text(_turned([column for x in series for column in (dates, x)]))


def _daily(count: int, step: int = 1) -> bytes:
    gaps = np.random.default_rng(0).integers(1, step + 1, 40 * count // step)
    days = (pd.Timestamp("1900-01-01") + pd.to_timedelta(gaps.cumsum(), "D")).strftime("%d/%m/%Y")
    return _text([("date", "rate"), *((day, n % 17 / 4) for n, day in enumerate(days))])


def _workbook(file: io.BytesIO, count: int) -> None:
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(_turned(_across(count))):
            sheet.write_row(i, 0, row)


def _parquet(file: io.BytesIO, count: int) -> None:
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    columns = {name: Array(x, DataType.float64()) for name, x in _series(count).items()}
    write_parquet(Table.from_pydict({"date": Array(DATES, DataType.string()), **columns}), file)


def _frame(count: int) -> pd.DataFrame:
    return pd.DataFrame({"date": DATES, **_series(count)})


def _r(count: int) -> bytes:
    from rdata.conversion import convert_python_to_r_data
    from rdata.unparser import unparse_data

    return bytes(unparse_data(convert_python_to_r_data(_frame(count).astype({"date": "string"}))))


def _binary(write: Callable[[io.BytesIO, int], Any]) -> Callable[[int], bytes]:
    def content(count: int) -> bytes:
        write(file := io.BytesIO(), count)
        return file.getvalue()

    return content


FILES: dict[str, Callable[[int], bytes]] = {
    "a series in each column": lambda n: _text(_turned(_across(n))),
    "a column of flags beside each series": _flagged,
    "a series in each row": lambda n: _text(_across(n)),
    "years and quarters in two rows": lambda n: _text(
        [*_turned([("", ""), *QUARTERS]), *_across(n)[1:]]
    ),
    "names above the header": _groups,
    "aligned text": lambda n: _text([[f"{c:>8}" for c in row] for row in _turned(_across(n))], ""),
    "a long table": _long,
    "a long table keyed by numbers": lambda n: _long(n, lambda name: name[1:]),
    "several releases": lambda n: _long(n, releases=4),
    "tables side by side": lambda n: _tables(n, stacked=False),
    "tables one under another": lambda n: _tables(n, stacked=True),
    "calendars": _calendars,
    "daily values": _daily,
    "dates of change": lambda n: _daily(n, 60),
    "xlsx": _binary(_workbook),
    "Stata": _binary(lambda file, n: _frame(n).to_stata(file, write_index=False)),
    "MATLAB": _binary(lambda file, n: savemat(file, {"date": DATES, **_series(n)})),
    "R": _r,
    "Parquet": _binary(_parquet),
}


def _cpu_seconds(content: bytes) -> float:
    gc.collect()
    start = time.process_time()
    read_bytes(content, "file")
    return time.process_time() - start


def run() -> Iterator[Result]:
    for name, write in FILES.items():
        read_bytes(write(8), "file")  # imports
        usual, large = _cpu_seconds(write(USUAL)), _cpu_seconds(write(10 * USUAL))
        yield slower(f"Reading {name}: ten times the size", large, usual, most=MOST)
