"""Bars and waterfalls. A page draws them as polygons, like all that may move during a drag, and
PowerPoint's writer makes native bar charts of the numbers that they carry in `meta`."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components.figures import parts
from components.figures.parts import Figure, Trace
from components.style import theme


def bars(
    at: ArrayLike,
    values: ArrayLike,
    colour: str,
    name: str = "",
    base: ArrayLike = 0,
    width: float = 0.7,
    horizontal: bool = False,
    **extra: Any,
) -> Trace:
    """One series of bars, each from `base` to `base + values`.

    Parameters
    ----------
    at : array_like, shape (n,)
        Evenly spaced places, such as 0, 1, 2 on a `category_axis`. Some may be left out.
    values, base : array_like, shape (n,)
        Signed lengths, and where they start. Series that share a place are stacked by `base`.
    width : float
        In the units of `at`.

    Returns
    -------
    Trace
        For `parts.figure`, beside any lines, dots and labels.

    Examples
    --------
    >>> bars([0], [2.0], "#000", width=1)["y"]
    [0.0, 2.0, 2.0, 0.0]
    """
    columns = np.array(np.broadcast_arrays(at, values, base), dtype=float)
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    sides, ends = width / 2 * np.array([-1, -1, 1, 1]), np.array([0, 1, 1, 0])
    boxes = [np.column_stack([x + sides, start + value * ends]) for x, value, start in columns.T]
    numbers = dict(zip(("at", "values", "base"), columns.tolist(), strict=True))
    meta = {"bars": numbers | {"width": width, "horizontal": horizontal}}
    points = parts.joined(boxes)[:: -1 if horizontal else 1]
    return parts.area(points, colour, name, meta=meta, **extra)


def category_axis(names: Sequence[str], horizontal: bool = False, wrap: int = 14) -> dict[str, Any]:
    """The axis of bars at 0, 1, 2, ..., which run from the top down if they are `horizontal`."""
    window = (-0.5, len(names) - 0.5)
    lines = [textwrap.wrap(name, wrap, break_long_words=False) for name in names]
    return parts.axis(
        "", window[::-1] if horizontal else window, showgrid=False, zeroline=False,
        fixedrange=True, automargin=True, tickangle=0, tickvals=list(range(len(names))),
        ticktext=["<br>".join(map(parts.plain, each)) for each in lines],
    )  # fmt: skip


def waterfall(
    before: tuple[str, float],
    steps: Mapping[str, float],
    after: str,
    title: str = "",
    text: Callable[[float, bool], str] = lambda value, step: f"{value:{'+' * step}z.1f}",
    rise_is_bad: bool = False,
    **axis: Any,
) -> Figure:
    """How a number got from one level to another, step by step.

    Parameters
    ----------
    before : (str, float)
        The first bar's name and level.
    steps : mapping of str to float
        Each step's name and signed size.
    after : str
        The name of the last bar, whose level is the sum of the others.
    title : str
        Of the vertical axis, which also takes the keywords in `axis`, such as `tickformat`.
    text : callable
        A bar's label, from its value and whether it is a step.
    rise_is_bad : bool
        Adverse steps are orange, and the others blue.

    Returns
    -------
    Figure

    Examples
    --------
    >>> figure = waterfall(("June", -6.0), {"Time": 0.3, "News": -0.9}, "September")
    >>> figure["data"][-1]["text"]
    ['−6.0', '+0.3', '−0.9', '−6.6']
    """
    levels = np.cumsum([before[1], *steps.values()])
    values, base = np.r_[before[1], list(steps.values()), levels[-1]], np.r_[0, levels[:-1], 0]
    at = np.arange(len(values))
    step = (at > 0) & (at < at[-1])
    rise, fall = (theme.ORANGE, theme.BLUE) if rise_is_bad else (theme.BLUE, theme.ORANGE)
    kinds = (
        ("Level", theme.GREY, ~step),
        ("Rise", rise, step & (values >= 0)),
        ("Fall", fall, step & (values < 0)),
    )
    links = [np.array([(k, level), (k + 1, level)]) for k, level in enumerate(levels)]
    labels = [text(v, bool(s)).replace("-", "−") for v, s in zip(values, step, strict=True)]
    traces = [
        parts.line(parts.joined(links), theme.GREY, 0.8),
        *(
            bars(at[own], values[own], colour, name, base[own], showlegend=False)
            for name, colour, own in kinds
            if own.any()
        ),
        parts.labels((at, np.maximum(base, base + values)), labels, "top center", weight=600),
    ]
    low, high = min(0, levels.min()), max(0, levels.max())
    room = 0.1 * ((high - low) or 1)
    return parts.figure(
        traces,
        (10, 10, 44, 52),
        xaxis=category_axis([before[0], *steps, after]),
        yaxis=parts.axis(title, (low - room / 2 * (low < 0), high + room), fixedrange=True, **axis),
    )
