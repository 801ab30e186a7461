"""Scenarios saved by name. Each is an ordinary scenario file, which `--scenario` reads too."""

import hashlib
import logging
from pathlib import Path

from engine import MacroscapeError, Scenario
from engine.core import files
from engine.core.errors import quote

log = logging.getLogger("macroscape")


def _path(home: Path, name: str) -> Path:
    """A name never becomes a path: only its hash does."""
    return home / "scenarios" / f"{hashlib.sha256(ascii(name).encode()).hexdigest()[:20]}.json"


def names(home: Path) -> list[str]:
    found = []
    for path in (home / "scenarios").glob("*.json"):
        try:
            name = Scenario.load(path).name
        except MacroscapeError as error:
            log.warning("Skipping %s: %s", path, error)
            continue
        if path == _path(home, name):
            found.append(name)
    return sorted(found, key=str.casefold)


def load(home: Path, name: str) -> Scenario:
    if not _path(home, name).exists():
        raise MacroscapeError(f"No scenario is saved as {quote(name)}. Choose one from the list.")
    return Scenario.load(_path(home, name))


def save(home: Path, scenario: Scenario, replace: bool = False) -> None:
    path = _path(home, scenario.name)
    if not replace and path.exists() and Scenario.load(path) != scenario:
        raise MacroscapeError(
            f"Another scenario is saved as {quote(scenario.name)}. Rename this, or use Replace.",
            "scenario-file",
        )
    files.make_folder(path.parent)
    scenario.save(path)


def delete(home: Path, name: str) -> None:
    files.delete(_path(home, name))
