"""A finished dataset as the material for another."""

from dataclasses import asdict, replace

from engine.data.dataset import Dataset
from engine.data.periods import parse_period
from engine.data.shaping.publication import releases_of
from engine.data.shaping.recipe import Column
from engine.data.table import Series, Table


def as_table(data: Dataset) -> Table:
    frame = data.to_frame()
    for name in data.names:
        for step, value in enumerate(releases_of(data, name).later, 1):
            frame.loc[data.dates[-1] + step, name] = float("nan") if value is None else value
    series = (
        Series.model_validate({
            "name": name, "frequency": data.frequency,
            "dates": tuple(values.index.start_time.date), "values": values.tolist(),
        })
        for name in data.names
        if len(values := frame[name].dropna())
    )  # fmt: skip
    return Table(source=data.source, series=tuple(series))


def described(column: Column, data: Dataset) -> Column:
    """A column that is taken from `data`, with all that is declared of it there."""
    variable = data.variables[data.column(column.series)]
    return column.model_copy(update=asdict(variable) | {"name": column.name})


def with_history(data: Dataset, base: Dataset) -> Dataset:
    """`data`, with the recessions and the episodes of `base`."""
    return replace(
        data,
        recessions=tuple(span.at(data.frequency) for span in base.recessions),
        episodes={
            label: str(parse_period(period).asfreq(data.frequency, "end"))
            for label, period in base.episodes.items()
        },
    )
