"""Files dropped on the Data page, held for a few days under the hash of their content."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from engine import MacroscapeError
from engine.core import files
from engine.data import MAX_BYTES

LIFETIME = 7 * 86_400  # seconds
MOST_FILES = 40


def _path(home: Path, token: str) -> Path:
    """A token comes back from the browser, so only its hash reaches the disk."""
    return home / "uploads" / hashlib.sha256(ascii(token).encode()).hexdigest()[:32]


def keep(home: Path, content: bytes) -> str:
    """Hold a file, and return the token that fetches it."""
    token = hashlib.sha256(content).hexdigest()[:24]
    path = _path(home, token)
    files.make_folder(path.parent, 0o700)
    files.write_atomically(path, content)
    sweep(home)
    return token


def fetch(home: Path, token: str) -> bytes:
    if not _path(home, token).is_file():
        raise MacroscapeError("This file is no longer held here. Drop it again.")
    return files.read_bytes(_path(home, token), MAX_BYTES)


def sweep(home: Path) -> None:
    with suppress(OSError):  # another request may be sweeping too
        ages = sorted((time.time() - p.stat().st_mtime, p) for p in (home / "uploads").iterdir())
        for rank, (age, path) in enumerate(ages):
            if age > LIFETIME or rank >= MOST_FILES:
                with suppress(OSError):  # on Windows, one that is being read
                    path.unlink()
