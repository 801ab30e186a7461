"""What a user should know about a dataset before trusting a model of it."""

from engine.core.errors import quote
from engine.data.dataset import Dataset
from engine.data.periods import Span
from engine.data.shaping.transforms import looks_like_level

MOST_CAUTIONS = 8


def cautions(data: Dataset) -> list[str]:
    """Variables that look like levels, then gaps."""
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
    return found[:MOST_CAUTIONS] + ["No step across a gap is estimated."] * bool(gaps)


def _listed(spans: tuple[Span, ...]) -> str:
    shown = [" to ".join(dict.fromkeys(map(str, span))) for span in spans[:3]]
    return ", ".join(shown) + (f" and {len(spans) - 3} more gaps" if len(spans) > 3 else "")
