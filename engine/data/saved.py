"""Datasets saved by name in the user's data folder, one JSON file each."""

import hashlib
import os
import secrets
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from engine.core import files
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.reading import MAX_BYTES
from engine.data.serialization import StoredDataset
from engine.data.sources.named import NAMED


class NameTakenError(MacroscapeError):
    """A dataset of this name is saved already, and `overwrite` was not asked for."""


def save(
    data: Dataset, name: str, *, overwrite: bool = False, folder: Path | None = None
) -> Dataset:
    """Save `data`, and return it under its new name. Names ignore letter case.

    Parameters
    ----------
    data : Dataset
    name : str
        What `engine.load`, `--data` and the Data page will call it.
    overwrite : bool
        Whether to replace a dataset of that name. Otherwise that raises `NameTakenError`.
    folder : Path, optional
        Where to keep it, if not in the user's own folder.

    Examples
    --------
    >>> save(engine.load("us", sample="1990Q1:2019Q4"), "Great Moderation").name
    'Great Moderation'
    >>> len(open_saved("great moderation").dates)
    120
    >>> delete_saved("Great Moderation")
    """
    name = name.strip()
    if not 0 < len(name) <= 80 or not name.isprintable():
        raise MacroscapeError("Give the dataset a name of 1 to 80 characters, on one line.", "name")
    if name.lower() in NAMED or name.lower().startswith(("fred:", "alfred:")):
        raise MacroscapeError(f"{quote(name)} is a built-in name. Choose another.", "name")
    data = replace(data, name=name)
    content = StoredDataset.of(data).model_dump_json().encode()
    if len(content) > MAX_BYTES:
        raise files.too_large(f"The dataset {quote(name)}", MAX_BYTES)
    path = _path(name, folder)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if overwrite:
            files.write_atomically(path, content)
        elif not _create(path, content):
            raise NameTakenError(
                f"A dataset called {quote(name)} is saved already. "
                "Choose another name, or replace it.",
                "name",
            )
    except OSError as error:
        raise files.cannot_write(path, error) from None
    return data


def is_saved(name: str, folder: Path | None = None) -> bool:
    return _path(name, folder).is_file()


def open_saved(name: str, folder: Path | None = None) -> Dataset:
    """The dataset that `save` stored under this name, in `folder` or the user's own."""
    return _read(_existing(name, folder))


def delete_saved(name: str, folder: Path | None = None) -> None:
    """Delete the dataset that `save` stored under this name, in `folder` or the user's own."""
    files.delete(_existing(name, folder))


def saved_names(folder: Path | None = None) -> list[str]:
    """The saved datasets that can be opened. A damaged file does not hide the others."""
    names = []
    for path in _path("", folder).parent.glob("*.json"):
        with suppress(MacroscapeError):
            if _path(name := _read(path).name, folder) == path:
                names.append(name)
    return sorted(names, key=str.casefold)


def _path(name: str, folder: Path | None) -> Path:
    """The file is called by a hash, so that no name can lead out of the folder."""
    key = unicodedata.normalize("NFC", name.strip()).casefold().encode(errors="replace")
    stem = hashlib.sha256(key).hexdigest()[:24]
    return (folder or files.data_folder()) / "datasets" / f"{stem}.json"


def _existing(name: str, folder: Path | None) -> Path:
    if not is_saved(name, folder):
        names = ", ".join(saved_names(folder))
        remedy = f"Choose from: {names}." if names else "Save one first."
        raise MacroscapeError(f"There is no saved dataset {quote(name)}. {remedy}", "name")
    return _path(name, folder)


def _read(path: Path) -> Dataset:
    return _parse(files.read_bytes(path, MAX_BYTES), path)


@lru_cache(maxsize=64)
def _parse(content: bytes, path: Path) -> Dataset:
    """An unchanged file gives the very same dataset, and so finds the models fitted to it."""
    return StoredDataset.parse(files.parse_json(content, f"saved dataset {path}")).to_dataset()


def _create(path: Path, content: bytes) -> bool:
    """Write a new file whole. Of two that race for one name, a hard link lets only one win."""
    draft = path.with_name(f".{secrets.token_hex(8)}.draft")
    files.write_atomically(draft, content)
    try:
        os.link(draft, path)
    except OSError:
        if path.exists():
            return False
        files.patiently(draft.replace, path)  # Some file systems have no hard links.
    finally:
        files.discard(draft)
    return True
