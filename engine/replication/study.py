"""What a replication is made of."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from engine.core.arrays import Floats
from engine.core.parallel import Progress, completed

Value: TypeAlias = str | float | list[float]
T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    """`source` is the place in the paper. `rule` says what counts as agreeing.

    `error` is the Monte Carlo standard error of what an experiment computed. `note` says what a
    reader must know to judge the row, such as that the published figure is a misprint.
    """

    source: str
    subject: str
    published: Value
    computed: Value
    rule: str
    agrees: bool
    error: float | list[float] | None = None
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        figures = {key: np.asarray(vars(self)[key]).tolist() for key in FIGURES}
        return vars(self) | figures | {"agrees": bool(self.agrees)}


FIGURES = ("published", "computed", "error")


@dataclass(frozen=True, eq=False)
class Series:
    """One mark of a panel. Series with the same `group` share a colour.

    A `band` has its low and high ends as the two rows of `y`. A `region` is closed rings, broken by
    NaN, and its `group` is its shade.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    mark: Literal["line", "dashed", "dots", "band", "region"] = "line"
    group: int = 0


@dataclass(frozen=True)
class Panel:
    title: str
    across: str
    up: str
    series: list[Series]


@dataclass(frozen=True)
class Exhibit:
    """One of a paper's figures, from our numbers. With `same_axes` its panels share scales."""

    source: str
    title: str
    panels: Sequence[Panel]
    same_axes: bool = False


@dataclass(frozen=True)
class Plan:
    """How a study is to run. `full` gives a Monte Carlo experiment the paper's own size."""

    full: bool = False
    scheduler: str | None = None
    progress: Progress | None = None

    def repeat(self, replication: Callable[[int], T], count: int) -> list[T]:
        """The results of replications 0 to `count` - 1, on every core or on the Dask cluster."""
        results = dict(completed(replication, range(count), self.progress, self.scheduler))
        return [results[i] for i in range(count)]


@dataclass(frozen=True)
class Study:
    """One paper. `setup` says which data and settings stand in for the authors' own.

    The `run` of a Monte Carlo `experiment` takes a `Plan`.
    """

    name: str
    paper: str
    setup: str
    run: Callable[..., Iterable[Finding | Exhibit]]
    experiment: bool = False


@dataclass(frozen=True)
class Report:
    """`skipped` is the reason why the study could not run, such as data not yet downloaded."""

    study: Study
    findings: tuple[Finding, ...]
    skipped: str | None = None
    exhibits: tuple[Exhibit, ...] = ()

    @property
    def agreeing(self) -> int:
        return sum(bool(finding.agrees) for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        return {
            "paper": self.study.paper,
            "setup": self.study.setup,
            "skipped": self.skipped,
            "agreeing": self.agreeing,
            "differing": len(self.findings) - self.agreeing,
            "findings": [finding.to_dict() for finding in self.findings],
        }


def near(
    source: str, subject: str, published: float, computed: float, error: Any = None
) -> Finding:
    """A finding that agrees if it is within a third of the published figure."""
    agrees = abs(computed - published) <= abs(published) / 3
    return Finding(source, subject, published, computed, "within a third", agrees, error)


def positive(source: str, subject: str, published: Value, draws: ArrayLike) -> Finding:
    """A finding that agrees if the mean of `draws` is two Monte Carlo errors above zero."""
    mean, error = averaged(draws)
    return Finding(source, subject, published, mean, "above two errors", mean > 2 * error, error)


def averaged(draws: ArrayLike) -> tuple[Any, Any]:
    """The mean over independent replications (the first axis), and its Monte Carlo error.

    Examples
    --------
    >>> averaged([1.0, 3.0])
    (2.0, 1.0)
    """
    each: Floats = np.asarray(draws, dtype=float)
    return each.mean(axis=0).tolist(), (each.std(axis=0, ddof=1) / math.sqrt(len(each))).tolist()
