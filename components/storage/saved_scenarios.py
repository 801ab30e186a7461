"""Scenarios and baselines saved by name, as the files that `--scenario` and `--baseline` read."""

import hashlib
import logging
from pathlib import Path
from typing import Any

from engine import Baseline, MacroscapeError, Scenario
from engine.core.errors import quote
from engine.core.files import cannot_write, make_folder, parse_json, read_bytes
from engine.shocks.scenario import MAX_BYTES

log = logging.getLogger("macroscape")

Kind = type[Scenario] | type[Baseline]


def _word(kind: Kind) -> str:
    return kind.__name__.lower()


def _path(home: Path, name: str, kind: Kind) -> Path:
    """A name never becomes a path: only its hash does."""
    digest = hashlib.sha256(ascii(name).encode()).hexdigest()[:20]
    return home / f"{_word(kind)}s" / f"{digest}.json"


def _read(path: Path, kind: Kind) -> Any:
    return kind.parse(parse_json(read_bytes(path, MAX_BYTES), _word(kind)))


def names(home: Path, kind: Kind = Scenario) -> list[str]:
    found = []
    for path in (home / f"{_word(kind)}s").glob("*.json"):
        try:
            name = _read(path, kind).name
        except MacroscapeError as error:
            log.warning("Skipping %s: %s", path, error)
            continue
        if path == _path(home, name, kind):
            found.append(name)
    return sorted(found, key=str.casefold)


def load(home: Path, name: str, kind: Kind = Scenario) -> Any:
    if not _path(home, name, kind).exists():
        raise MacroscapeError(
            f"No {_word(kind)} is saved as {quote(name)}. Choose one from the list."
        )
    return _read(_path(home, name, kind), kind)


def save(home: Path, story: Scenario | Baseline, replace: bool = False) -> None:
    kind = type(story)
    path = _path(home, story.name, kind)
    if not replace and path.exists() and _read(path, kind) != story:
        raise MacroscapeError(
            f"Another {_word(kind)} is saved as {quote(story.name)}. Rename this, or use Replace.",
            "scenario-file",
        )
    make_folder(path.parent)
    story.save(path)


def delete(home: Path, name: str, kind: Kind = Scenario) -> None:
    try:
        _path(home, name, kind).unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(_path(home, name, kind), error) from None
