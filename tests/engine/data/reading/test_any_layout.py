"""A known table in a random layout comes back, or brings a question: never other numbers."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from engine.data import AmbiguityError
from tests.engine.data.reading.writing import read, text, workbook

NAMES = ("output", "stress", "prices")
ROMAN = ("I", "II", "III", "IV")


def spelled(form):
    return lambda p, first: [p.strftime(form)]


def counted(origin):
    return lambda p, first: [(p.start_time.date() - origin).days]


def part(p):
    return f"Q{p.quarter}" if p.freqstr != "M" else p.strftime("%b")


def number(p):
    return p.month if p.freqstr == "M" else p.quarter


def year_once(p, first):
    return p.year if first or number(p) == 1 else ""


# The headings of the dates, and their cells for a period. `first` is true of the earliest.
DATES = {
    "period": (["date"], lambda p, first: [str(p)]),
    "iso": (["DATE"], spelled("%Y-%m-%d")),
    "european": (["Datum"], spelled("%d.%m.%Y")),
    "american": ([""], lambda p, first: [f"{p.start_time:%m/%d/%Y}"]),
    "short month": (["Period"], spelled("%b-%y")),
    "digits": (["date"], spelled("%Y%m%d")),
    "decimal year": (["time"], lambda p, first: [round(p.year + (p.start_time.month - 1) / 12, 4)]),
    "Excel": (["date"], counted(date(1899, 12, 30))),
    "Stata": (["date"], counted(date(1960, 1, 1))),
    "R": (["date"], counted(date(1970, 1, 1))),
    "two cells": (["Year", "Period"], lambda p, first: [p.year, part(p)]),
    "two numbers": (["", ""], lambda p, first: [p.year, number(p)]),
    "two cells, the year once": (["", ""], lambda p, first: [year_once(p, first), part(p)]),
    "one cell, the year once": (
        [""],
        lambda p, first: [f"{year_once(p, first)} {part(p)}".strip()],
    ),
}
# Columns that are no series.
EXTRAS = {
    "Release date": lambda p, n: f"{p.end_time + pd.Timedelta(days=25 + n % 4):%Y-%m-%d}",
    "Line": lambda p, n: n + 1,
    "code": lambda p, n: p.strftime("%Y%m"),
    "status": lambda p, n: "AEP"[n % 3],
}


@st.composite
def files(draw):
    """A file's content, and the series in it."""
    frequency = draw(st.sampled_from("QM"))
    first = pd.Period(draw(st.dates(date(1950, 1, 1), date(2015, 1, 1))), frequency)
    periods = pd.period_range(first, periods=draw(st.integers(14, 40)))
    names = NAMES[: draw(st.integers(1, 3))]
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    centre, spread = draw(st.sampled_from([(0, 2), (6, 3), (100, 5), (2000, 40), (20_000, 900)]))
    values = rng.normal(centre, spread, (len(periods), len(names)))
    values = values.round(draw(st.sampled_from([0, 1, 2]))) + 0.0
    values[1:-1][rng.random(values[1:-1].shape) < draw(st.sampled_from([0, 0.08]))] = np.nan
    separator = draw(st.sampled_from([",", ";", "\t", "workbook"]))
    comma, blank = separator == ";" and draw(st.booleans()), draw(st.sampled_from(["", "NA", ".."]))

    def cell(value):
        if np.isnan(value) or separator == "workbook":
            return blank if np.isnan(value) else float(value)
        return f"{value:.10g}".replace(".", "," if comma else ".")

    heads, write = DATES[draw(st.sampled_from(list(DATES)))]
    shape = draw(st.sampled_from(["down", "across", "long", "side by side"]))
    extras = draw(st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=2))
    extras = extras if shape in ("down", "long") else []
    order = list(enumerate(periods))[:: draw(st.sampled_from([1, -1]))]
    before = draw(st.booleans())

    def dated(rest, columns):
        def line(dates, others):
            return [*others, *dates] if before else [*dates, *others]

        body = (
            [*line(write(p, n == 0), [EXTRAS[e](p, n) for e in extras]), *columns(n)]
            for n, p in order
        )
        return [[*line(heads, extras), *rest], *body]

    def alone(j):
        return dated([names[j]], lambda n: [cell(values[n, j])])

    if shape == "long" and len(names) > 1:
        blocks = [
            dated(["variable", "value"], lambda n, j=j: [names[j], cell(values[n, j])])
            for j in range(len(names))
        ]
        rows = [blocks[0][0], *(row for block in blocks for row in block[1:])]
    elif shape == "side by side":
        gap = [""] * draw(st.integers(0, 1))
        blocks = map(alone, range(len(names)))
        rows = [[c for row in line for c in (*row, *gap)] for line in zip(*blocks, strict=True)]
    else:
        rows = dated(names, lambda n: map(cell, values[n]))
        rows = list(zip(*rows, strict=True)) if shape == "across" else rows
    if draw(st.booleans()):
        rows = [
            ["Table 3: main indicators"],
            ["Updated 2016-03-01"],
            [],
            *rows,
            [],
            ["Source: ours"],
        ]
    content = workbook(Data=rows) if separator == "workbook" else text(rows, separator)
    return content, pd.DataFrame(values, periods, names)


def check(file):
    content, frame = file

    def is_right(**options):
        found = read(content, **options).series
        return {one.name: (one.frequency, one.dates, one.values) for one in found} == {
            name: (frame.index.freqstr[0], tuple(x.index.start_time.date), tuple(x))
            for name in frame
            if len(x := frame[name].dropna())
        }

    try:
        assert is_right(), read(content).notes
        event("read")
    except AmbiguityError as asked:
        event(f"asked for {asked.option}")
        assert any(is_right(**{asked.option: answer}) for answer in asked.choices), asked


@given(files())
def test_a_table_comes_back_or_one_answer_brings_it(file):
    check(file)


@pytest.mark.thorough
@settings(max_examples=1000)
@given(files())
def test_many_more_layouts(file):
    check(file)


def test_titles_and_notes_do_not_make_one_tabbed_series_look_spaced():
    quarters = "\t".join(f"{year} Q1\tQ2\tQ3\tQ4" for year in (2000, 2001, 2002))
    values = "\t".join(map(str, range(12)))
    content = f"Table 3: main indicators\nUpdated 2016-03-01\n\n\t{quarters}\noutput\t{values}\n"
    assert "Separator: tab." in read(content + "\nSource: ours\n").notes


@pytest.mark.parametrize("last", ["2003Q1", "2003Q2", "2003Q3"])
def test_a_series_takes_no_year_from_the_one_above_it(last):
    """The latest period comes first, and a year is written only beside its earliest."""
    periods = pd.period_range("2000Q3", last, freq="Q")
    frame = pd.DataFrame({"output": 1.5, "stress": np.arange(len(periods)) / 4}, periods)
    rows = [
        [year_once(p, p == periods[0]), part(p), name, frame.loc[p, name]]
        for name in frame
        for p in periods[::-1]
    ]
    found = read(text([["", "", "variable", "value"], *rows], ",")).series
    assert [one.dates for one in found] == [tuple(periods.start_time.date)] * 2
    assert found[1].values == tuple(frame["stress"])
