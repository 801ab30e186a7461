"""Where users' files live, and how they are read and written safely."""

import errno
import hashlib
import json
import os
import re
import secrets
import shlex
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from engine.core.errors import MacroscapeError

ENGINE = Path(__file__).parent.parent
DEEPEST = 32  # levels of JSON
WINDOWS = os.name == "nt"
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds between tries at a file that is held open

_DEVICE = re.compile(
    r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE
)
_LONGEST_PATH = 259  # characters, on Windows unless long paths are turned on

T = TypeVar("T")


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


def patiently(action: Callable[..., T], *arguments: Any) -> T:
    """Try for a second or two. Windows denies a file to others while any program has it open."""
    for pause in PAUSES if WINDOWS else ():
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, refused as soon as it passes `limit` bytes."""
    try:
        with patiently(lambda: path.open("rb")) as file:
            content = file.read(limit + 1)
    except OSError as error:
        remedy = _remedy(path, error) or "Check the path."
        raise MacroscapeError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    if len(content) > limit:
        raise too_large(path.name, limit)
    return content


def write_atomically(path: Path, content: bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens meanwhile."""
    check_name(path)
    partial = path.parent / f".{secrets.token_hex(8)}.partial"
    try:
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            patiently(partial.replace, path)
        finally:
            discard(partial)
    except OSError as error:
        raise cannot_write(path, error) from None


def delete(path: Path) -> None:
    try:
        patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise cannot_write(path, error, "delete") from None


def discard(path: Path) -> None:
    """Delete a scratch file if that can be done. One that stays behind does no harm."""
    with suppress(MacroscapeError):
        delete(path)


def check_name(path: Path) -> None:
    """Refuse a name that Windows would take for a device or a stream, and so lose the content."""
    if WINDOWS and (
        _DEVICE.fullmatch(path.name) or re.search(r'[<>:"|?*\0-\x1f]|[. ]$', path.name)
    ):
        raise MacroscapeError(
            f"Windows does not allow a file called '{path.name}'. Choose a name that is not CON, "
            'AUX, NUL, PRN, COM1 or LPT1, and has none of < > : " | ? *.'
        )


def make_folder(folder: Path, mode: int = 0o777) -> None:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None


def check_writable(path: Path) -> None:
    """Refuse a place that cannot take the file, before long work is spent on it."""
    check_name(path)
    try:
        # Not `tempfile`, which on Windows tries for ever in a folder that denies it access.
        trial = path.parent / f".{secrets.token_hex(8)}.partial"
        trial.touch(exist_ok=False)
        discard(trial)
        with suppress(FileNotFoundError):
            path.stat()  # a name that is too long
            if WINDOWS:
                patiently(path.open, "r+b").close()
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError, verb: str = "write") -> MacroscapeError:
    remedy = (
        _remedy(path, error) or "Check that the folder exists, has space and may be written to."
    )
    return MacroscapeError(f"Cannot {verb} {path}: {error.strerror}. Nothing was changed. {remedy}")


def _remedy(path: Path, error: OSError) -> str:
    if WINDOWS and isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113
        return f"If {path.name} is open in another program, close it there and try again."
    overlong = WINDOWS and len(str(path.absolute())) + 25 > _LONGEST_PATH
    if error.errno == errno.ENAMETOOLONG or (
        overlong and error.errno in (errno.ENOENT, errno.EINVAL)
    ):
        return "The path is too long: use a shorter name, or a folder nearer the top of the disk."
    return ""


def shell_word(text: str) -> str:
    """Text as one argument that can be pasted into this system's shells."""
    if WINDOWS:
        return text if re.fullmatch(r"[\w.:=/\\-]+", text) else f'"{text}"'
    return shlex.quote(text)


def install_advice(*packages: str) -> str:
    """A command that works in any shell, and fetches those packages and nothing called ours."""
    names = " ".join(f'"{package}"' for package in packages)
    return f"In the environment that runs Macroscape, run: python -m pip install {names}"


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
