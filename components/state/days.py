"""Data as of a day, cut once, since fits are shared by their dataset's identity."""

from functools import lru_cache

import engine
from engine import Dataset


@lru_cache(maxsize=16)
def known_by(data: Dataset, day: str) -> Dataset:
    return engine.load(data, as_of=day) if day else data
