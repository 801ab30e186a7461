"""Transforms of a series on consecutive periods. A change across a gap is NaN."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.core.errors import MacroscapeError, quote

Transform: TypeAlias = Literal["none", "growth", "logdiff", "yoy", "diff"]

TRANSFORM_WORDS = {
    "none": "as it is",
    "growth": "annualised growth",
    "logdiff": "annualised log difference",
    "yoy": "year-on-year growth",
    "diff": "difference",
}
UNITS = {"growth": "% annualised", "logdiff": "% annualised", "yoy": "% year on year"}


def lag(how: Transform, per_year: int) -> int:
    """How many periods back a transform looks."""
    return {"none": 0, "yoy": per_year}.get(how, 1)


def transform(values: pd.Series, how: Transform, per_year: int) -> pd.Series:
    if how in ("none", "diff"):
        return values if how == "none" else values.diff()
    check_positive(values, f"has no {TRANSFORM_WORDS[how]}. Use 'diff', or a shorter sample")
    ratio = values / values.shift(lag(how, per_year))
    if how == "logdiff":
        return 100 * per_year * np.log(ratio)
    return 100 * (ratio ** (per_year if how == "growth" else 1) - 1)


def check_positive(values: pd.Series, consequence: str) -> None:
    if len(bad := values[values <= 0]):
        raise MacroscapeError(
            f"{quote(values.name)} is {bad.iloc[0]:g} in {bad.index[0]}, and so {consequence}."
        )


def looks_like_level(series: ArrayLike) -> bool:
    """Positive, smooth and rising steadily, as output and prices are, and rates are not."""
    values = np.asarray(series, dtype=float)
    if len(values) < 8 or values.min() <= 0:
        return False
    logs = np.log(values)
    if np.median(np.abs(np.diff(logs))) > 0.05 or logs[-1] <= logs[0]:
        return False
    return bool(np.corrcoef(logs, np.arange(len(logs)))[0, 1] > 0.8)
