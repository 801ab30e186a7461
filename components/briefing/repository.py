"""What a person has saved: briefings, changed under a lock and written whole, and one master."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from filelock import FileLock, Timeout

from components.briefing.document import MOST_BYTES, Briefing, Part, new_key
from components.briefing.exports.powerpoint import archive
from engine import Dataset, MacroscapeError
from engine.core.files import (
    cannot_write,
    delete,
    make_folder,
    read_bytes,
    too_large,
    write_atomically,
)

_KEPT = re.compile("@([0-9a-f]{12})/([0-9a-f]{12})")
_parse = lru_cache(maxsize=8)(Briefing.parse)


class ConflictError(MacroscapeError):
    """Someone else has changed the words that an edit started from. `theirs` is what stands."""

    def __init__(self, theirs: str) -> None:
        super().__init__("This was changed elsewhere while you were typing.")
        self.theirs = theirs


def kept_name(briefing: str, data: str) -> str:
    """How a view names the data kept in a saved briefing."""
    return f"@{briefing}/{data}"


@dataclass(frozen=True)
class BriefingRepository:
    home: Path

    @property
    def folder(self) -> Path:
        return self.home / "briefings"

    @property
    def master(self) -> "SavedMaster":
        return SavedMaster(self.home)

    def _path(self, key: str) -> Path:
        """Files are named by random keys, so a title never becomes a path."""
        path = self.folder / f"{key}.json"
        if not (re.fullmatch("[0-9a-f]{12}", key) and path.is_file()):
            raise MacroscapeError("That briefing is not saved here. Choose one, or open its file.")
        return path

    def keys(self) -> list[str]:
        """The latest to be changed comes first."""
        paths = self.folder.glob(f"{'[0-9a-f]' * 12}.json")
        return [path.stem for path in sorted(paths, key=lambda path: -path.stat().st_mtime_ns)]

    def current(self, key: str) -> str:
        """The briefing of this key if it is here, or else the latest, or else none."""
        keys = self.keys()
        return key if key in keys else next(iter(keys), "")

    def open(self, key: str) -> Briefing:
        return _parse(read_bytes(self._path(key), MOST_BYTES))

    def title(self, key: str) -> str:
        try:
            return self.open(key).title
        except MacroscapeError:
            return f"Unreadable: {key}.json"

    def dataset(self, name: str) -> Dataset | None:
        """The data of a `kept_name`."""
        match = _KEPT.fullmatch(name)
        return self.open(match[1]).dataset(match[2]) if match else None

    def add(self, briefing: Briefing) -> str:
        key = new_key()
        make_folder(self.folder)
        write_atomically(self.folder / f"{key}.json", briefing.to_bytes())
        return key

    def change(self, key: str, change: Callable[[Briefing], Briefing | None]) -> None:
        """Applies to the briefing as it stands now, so others' changes stay. None deletes it."""
        path = self._path(key)
        try:
            with FileLock(self.folder / ".lock", timeout=20):
                if changed := change(self.open(key)):
                    write_atomically(path, changed.to_bytes())
                else:
                    delete(path)
        except Timeout:
            raise MacroscapeError("The briefing is being saved elsewhere. Try again.") from None
        except OSError as error:
            raise cannot_write(path, error) from None

    def reword(self, key: str, slide: str, part: Part, words: str, bases: Sequence[str]) -> None:
        """Store `words`, provided that what stands is one of the `bases` they were typed over."""

        def reword(briefing: Briefing) -> Briefing:
            old = briefing.slide(slide)
            known = [getattr(old.reworded(part, base), part) for base in (*bases, words)]
            if getattr(old, part) not in known:
                raise ConflictError(getattr(old, part))
            return briefing.replacing(old.reworded(part, words))

        self.change(key, reword)


@dataclass(frozen=True)
class SavedMaster:
    """A person's PowerPoint master. Its name is the archive's comment, and so never a path."""

    home: Path

    @property
    def path(self) -> Path:
        return self.home / "master.pptx"

    @property
    def name(self) -> str:
        """Empty if there is none."""
        try:
            with zipfile.ZipFile(self.path) as saved:
                return saved.comment.decode(errors="ignore") or self.path.name
        except (OSError, zipfile.BadZipFile):
            return self.path.name if self.path.exists() else ""

    def read(self) -> bytes | None:
        return read_bytes(self.path, archive.MOST_BYTES) if self.path.exists() else None

    def replace(self, name: str, content: bytes) -> None:
        """Keep the file without its slides. One that is refused leaves the old master in place."""
        from components.briefing.exports.powerpoint import master

        emptied = io.BytesIO(master.read(content).to_bytes())
        with zipfile.ZipFile(emptied, "a") as saved:
            saved.comment = "".join(filter(str.isprintable, name))[:80].encode()
        if len(content := emptied.getvalue()) > archive.MOST_BYTES:
            raise too_large("The master", archive.MOST_BYTES)
        make_folder(self.home)
        write_atomically(self.path, content)

    def remove(self) -> None:
        delete(self.path)
