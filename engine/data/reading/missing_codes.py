"""Numbers that stand for a missing value: the customary codes, and any other that acts like one."""

import re

import numpy as np

from engine.core.arrays import Floats

_CUSTOMARY = re.compile(r"9{2,}(\.9+)?|8{4,}|7{4,}|9{3,5}[78]|123456789?")
_EDGE = 3  # how many distinct values at either end of a series may be codes


def find_codes(values: Floats) -> tuple[list[float], list[float]]:
    """The codes that are taken to mean missing, and the values that only look suspicious.

    A code is written in the customary way, as -999 or 123456789 are, and is over four times as
    large as any real value. A suspect is repeated or customary, and lies beyond the other values
    by twice their range or by twenty of their usual steps.

    Parameters
    ----------
    values
        One series in time order, shape (n,).

    Examples
    --------
    >>> find_codes(np.array([1.2, -999, 0.8, 1.1, 55, 55, 0.9, 1.0]))
    ([-999.0], [55.0])
    """
    distinct, counts = np.unique(values, return_counts=True)
    repeated = dict(zip(distinct.tolist(), (counts > 1).tolist(), strict=True))
    edges: list[float] = []
    for end in (distinct[:_EDGE], distinct[: -_EDGE - 1 : -1]):
        for value in end.tolist():
            if not (repeated[value] or _is_customary(value)):
                break
            edges.append(value)
    if not edges:
        return [], []
    customary = {v for v in edges if _is_customary(v) and (repeated[v] or _stands_alone(v))}
    others = np.abs(distinct[~np.isin(distinct, list(customary))])
    reach = others.max(initial=0)
    codes = sorted(v for v in customary if abs(v) > 4 * reach and (others.size or v < -99))
    rest = values[~np.isin(values, edges)]
    if len(set(rest.tolist())) < 4:  # a dummy or a rate that seldom moves has no usual step
        return codes, []
    steps = np.abs(np.diff(rest))
    far = min(2 * np.ptp(rest), 20 * np.median(steps[steps > 0]))
    beyond = (v for v in set(edges) - set(codes) if not rest.min() - far <= v <= rest.max() + far)
    return codes, sorted(beyond)


def _is_customary(value: float) -> bool:
    return abs(value) >= 1e20 or bool(_CUSTOMARY.fullmatch(f"{abs(value):.15g}"))


def _stands_alone(code: float) -> bool:
    """Whether one occurrence is enough. A single 99 may be a rate of inflation."""
    return code <= -999 or (code >= 999 and code % 1 == 0)
