"""Made-up series, ways to lay them out, and the check that a file was read as them."""

import numpy as np
import pandas as pd
import pytest

QUARTERS = pd.period_range("2009Q1", periods=16, freq="Q")
MONTHS = pd.period_range("2009-01", periods=36, freq="M")
RNG = np.random.default_rng(1)
GDP, FCI = RNG.normal(2, 2, 16).round(1).tolist(), RNG.normal(0, 1, 16).round(2).tolist()
CPI = (200 + RNG.uniform(0, 1, 36).cumsum()).round(2).tolist()
BODY = list(zip(QUARTERS, GDP, FCI, strict=True))
PRICES = list(zip(MONTHS, CPI, strict=True))
ROMAN = dict(enumerate(("I", "II", "III", "IV"), 1))


def day(period, later=0):
    return period.end_time.date() + pd.Timedelta(days=later)


def since(origin, period):
    return (period.start_time.date() - origin).days


def once(period):
    """The year, as tables print it: beside its first period only."""
    return period.year if period.start_time.month == 1 else ""


def across(rows):
    return list(zip(*rows, strict=True))


def with_totals(rows, total, every=4):
    """`total(year)` after each year's rows."""
    years = [rows[i : i + every] for i in range(0, len(rows), every)]
    return [row for n, year in enumerate(years) for row in (*year, total(2009 + n))]


def table(head, row, body=BODY):
    return [head, *(row(*one) for one in body)]


def long(head, row):
    series = (("gdp", 1), ("fci", 2))
    return [head, *(row(one[0], name, one[j]) for name, j in series for one in BODY)]


PLAIN = table(("date", "gdp", "fci"), lambda p, a, b: (p, a, b))
SPLIT = table(("Year", "Period", "gdp", "fci"), lambda p, a, b: (p.year, f"Q{p.quarter}", a, b))


def check(table, **expected):
    assert table.names == tuple(expected)
    for name, values in expected.items():
        periods = QUARTERS if len(values) == len(QUARTERS) else MONTHS
        assert table[name].frequency == periods.freqstr[0]
        assert table[name].dates == tuple(periods.start_time.date)
        assert table[name].values == pytest.approx(values)
