"""Where users' files live, and how they are read and written safely."""

import hashlib
import json
import os
import secrets
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from engine.core.errors import MacroscapeError

ENGINE = Path(__file__).parent.parent
DEEPEST = 32  # levels of JSON


def data_folder() -> Path:
    home = os.environ.get("MACROSCAPE_HOME")
    return Path(home) if home else platformdirs.user_data_path("macroscape", appauthor=False)


def personal_folder(person: str) -> Path:
    """One person's place on a shared server."""
    return data_folder() / "people" / person


def cache_folder() -> Path:
    home = os.environ.get("MACROSCAPE_HOME")
    return Path(home, "cache") if home else platformdirs.user_cache_path("macroscape", False)


@cache
def source_hash(package: Path = ENGINE, containing: str = "") -> str:
    """A hash of a package's modules, or of those `containing` a word, to tell versions apart."""
    texts = (path.read_text("utf-8") for path in sorted(package.rglob("*.py"), key=Path.as_posix))
    return hashlib.sha256("".join(t for t in texts if containing in t).encode()).hexdigest()


def too_large(name: str, limit: int) -> MacroscapeError:
    return MacroscapeError(
        f"{name} is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file."
    )


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, refused as soon as it passes `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise MacroscapeError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > limit:
        raise too_large(path.name, limit)
    return content


def write_atomically(path: Path, content: bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens meanwhile."""
    partial = path.parent / f".{secrets.token_hex(8)}.partial"
    try:
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def make_folder(folder: Path, mode: int = 0o777) -> None:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None


def check_writable(path: Path) -> None:
    """Refuse a place that cannot take the file, before long work is spent on it."""
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> MacroscapeError:
    return MacroscapeError(
        f"Cannot write {path}: {error.strerror}. Nothing was changed. "
        "Check that the folder exists, has space and may be written to."
    )


def system_fault(error: OSError) -> str:
    return f"The system said: {error.strerror}. Check that the disk has space, and try again."


def _too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(DEEPEST):
        nests = (
            item.values() if type(item) is dict else item
            for item in level
            if type(item) in (dict, list)
        )
        level = [child for nest in nests for child in nest]
    return any(type(item) in (dict, list) for item in level)


def parse_json(content: str | bytes, what: str) -> Any:
    cause = f"it is nested more than {DEEPEST} levels deep"
    try:
        if not _too_deep(document := json.loads(content)):
            return document
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: {error.msg}"
    except ValueError:
        cause = "it is not UTF-8 text, or holds an endless number"
    except RecursionError:
        pass
    raise MacroscapeError(f"The {what} is not valid JSON ({cause}). Mend it, or get a fresh copy.")


def check_format(document: Any, what: str, newest: int) -> None:
    """Refuse anything but a JSON object in a format that this release can read."""
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise MacroscapeError(
            f'This is not a {what} file: it should be a JSON object with "format": {newest}.'
        )
    if version > newest:
        raise MacroscapeError(
            f"This {what} is in format {version}, from a newer Macroscape; this one reads up to "
            f"format {newest}. Upgrade Macroscape to open it."
        )
