"""What a replication is made of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = str | float | list[float]


@dataclass(frozen=True)
class Finding:
    """`source` is the place in the paper. `rule` says what counts as agreeing."""

    source: str
    subject: str
    published: Value
    computed: Value
    rule: str
    agrees: bool

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "published": np.asarray(self.published).tolist(),
            "computed": np.asarray(self.computed).tolist(),
            "agrees": bool(self.agrees),
        }


@dataclass(frozen=True)
class Study:
    """One paper. `setup` says which data and settings stand in for the authors' own."""

    name: str
    paper: str
    setup: str
    run: Callable[[], Iterable[Finding]]


@dataclass(frozen=True)
class Report:
    """`skipped` is the reason why the study could not run, such as data not yet downloaded."""

    study: Study
    findings: tuple[Finding, ...]
    skipped: str | None = None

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
