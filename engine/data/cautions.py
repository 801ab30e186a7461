"""What a user should know about a dataset before trusting a model of it."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from engine.core.arrays import Integers
from engine.core.errors import quote
from engine.data.dataset import Dataset
from engine.data.periods import Span, parse_span, spoken
from engine.data.shaping.declarations import subject
from engine.data.shaping.transforms import looks_like_level
from engine.data.sources.named import NAMED, PANDEMIC
from engine.data.sources.quality import country_cautions

MOST_CAUTIONS = 8
FEWEST = 20  # periods, below which a sample shows no pattern
EXTREME = 9.0  # deviations; half as many in the pandemic


def cautions(data: Dataset) -> list[str]:
    """What is amiss with a dataset, each in a sentence with its remedy.

    Parameters
    ----------
    data : Dataset

    Returns
    -------
    list of str
        Variables that look like levels, gaps, extreme periods, an index that runs the wrong way.

    Examples
    --------
    >>> engine.data.cautions(engine.load("us"))
    []
    """
    found = [
        f"{quote(name)} looks like a level, and the models need its growth. "
        "Give it the transform 'growth'."
        for name, values in zip(data.names, data.values[data.complete].T, strict=True)
        if looks_like_level(values)
    ]
    gaps: dict[str, list[str]] = {}
    for name, spans in data.gaps.items():
        gaps.setdefault(_listed(spans), []).append(quote(name))
    found += [
        f"{' and '.join(names)} {'have' if names[1:] else 'has'} no value in {when}."
        for when, names in gaps.items()
    ]
    found = found[:MOST_CAUTIONS] + ["No step across a gap is estimated."] * bool(gaps)
    return [*found, *sample_cautions(data, len(data.values))]


@lru_cache(maxsize=8)
def sample_cautions(data: Dataset, end: int) -> tuple[str, ...]:
    """What would mislead a model that is estimated on the rows before `end`."""
    rows = np.flatnonzero(data.usable[:end])
    if rows.size < FEWEST or len(data.names) < 2 or not np.ptp(data.values[rows], axis=0).all():
        return ()
    checks = (country_cautions, _extreme_periods, _wrong_side, _repeated_values, _fractions)
    return tuple(caution for check in checks for caution in check(data, rows))


def _extreme_periods(data: Dataset, rows: Integers) -> Iterator[str]:
    """Distances are in deviations of the sample without its few largest values.

    Crises are what an index of conditions is for, so there only a lone spike counts.
    """
    gaps = np.abs(data.values[rows] - np.median(data.values[rows], axis=0))
    ordinary = np.sort(gaps, axis=0)[: -max(3, rows.size // 50)]
    spread = np.sqrt((ordinary**2).mean(axis=0))
    z = gaps / np.where(spread > 0, spread, np.inf)
    beside = np.pad(z[:, data.financial], 1)
    z[np.maximum(beside[:-2], beside[2:]) > z[:, data.financial] / 4, data.financial] = 0
    first, last = parse_span(PANDEMIC).at(data.frequency)
    pandemic = (data.periods[rows] >= first) & (data.periods[rows] <= last)
    extreme = z.max(axis=1) > np.where(pandemic, EXTREME / 2, EXTREME)
    for group in (pandemic & extreme, ~pandemic & extreme):
        if not group.any():
            continue
        row, column = np.unravel_index((z * group[:, None]).argmax(), z.shape)
        dates = [str(data.dates[i]) for i in rows[group][:4]]
        spans = [*map(str, data.excluded), *([f"{first}:{last}"] if pandemic[row] else dates)]
        what = "the pandemic of 2020" if pandemic[row] else "an extreme period"
        yield (
            f"The sample holds {what}: {data.variables[column].label} is "
            f"{data.values[rows[row], column]:.3g} in {spoken(data.dates[rows[row]])}, which "
            f"distorts every estimate. To leave it out, use --exclude {','.join(spans)}."
        )


def _wrong_side(data: Dataset, rows: Integers) -> Iterator[str]:
    """Stress comes in spikes, and is followed by weak growth. An index may show the opposite."""
    index, target = (data.variables[column] for column in (data.financial, data.growth))
    if data.name in NAMED and subject(index) != "conditions":
        return
    stress = index.adverse * data.values[rows, data.financial]
    harm = target.adverse * data.values[rows, data.growth]
    stress, harm = ((x - x.mean()) / x.std() for x in (stress, harm))
    persistence = max(0, np.mean(stress[1:] * stress[:-1]) * np.mean(harm[1:] * harm[:-1]))
    independent = rows.size * (1 - persistence) / (1 + persistence)
    t = np.mean(stress[:-1] * harm[1:]) * np.sqrt(independent) * (data.rate != "none")
    if t < -3 or (np.mean(stress**3) < -1.2 and t < 1):
        other = "low" if index.bad == "high" else "high"
        yield (
            f"{index.label} seems to run the other way: its {index.bad} values look like looser "
            f"conditions, not tighter. If so, use --bad {index.name}={other}."
        )


def _repeated_values(data: Dataset, rows: Integers) -> Iterator[str]:
    for variable, values in zip(data.variables, data.values[rows].T, strict=True):
        distinct, counts = np.unique(values, return_counts=True)
        value, share = distinct[counts.argmax()], counts.max() / rows.size
        if share > 1 / 3 and value not in variable.bounds:
            side = {distinct[0]: f"{value:g}:", distinct[-1]: f":{value:g}"}.get(value)
            limit = side and distinct.size > 2
            yield (
                f"{variable.label} is exactly {value:g} in {share:.0%} of {data.period_word}s, and "
                "the models take every variable to be continuous. "
                + (
                    f"If that is its limit, use --bounds {variable.name}={side}."
                    if limit
                    else "Leave it out."
                )
            )


def _fractions(data: Dataset, rows: Integers) -> Iterator[str]:
    values, variable = data.values[rows, data.growth], data.variables[data.growth]
    if data.rate != "none" and np.quantile(np.abs(values), 0.9) < 0.12:
        yield (
            f"{variable.label} looks like a fraction, but effects on the level of output read it "
            "as a percentage. Multiply it by 100."
        )


def _listed(spans: tuple[Span, ...]) -> str:
    shown = [" to ".join(dict.fromkeys(map(str, span))) for span in spans[:3]]
    return ", ".join(shown) + (f" and {len(spans) - 3} more gaps" if len(spans) > 3 else "")
