"""A user's PowerPoint file, unpacked within limits before any library reads it."""

import io
import re
import zipfile
import zlib

from engine import MacroscapeError
from engine.core.files import too_large

MOST_BYTES = 25_000_000
MOST_UNPACKED = 100_000_000
MOST_NODES = 1_500_000  # tags and attributes of XML, each of which takes memory once parsed
MOST_PARTS = 3_000

_TYPES = "[Content_Types].xml"
_TEMPLATE, _DECK = b"presentationml.template.main+xml", b"presentationml.presentation.main+xml"
_DOCTYPE = re.compile(rb"<!DOCTYPE(?! svg)")  # Office forbids one, except in a picture
_SAVE_AGAIN = "Save it from PowerPoint as .pptx or .potx, and try again."


def damaged() -> MacroscapeError:
    return MacroscapeError(f"The master is damaged, or is no PowerPoint file. {_SAVE_AGAIN}")


def swollen(what: str) -> MacroscapeError:
    return MacroscapeError(
        f"The master is too large once unpacked: it holds more than {what}. "
        "Save a copy with no slides, fewer layouts and smaller pictures, and try again."
    )


def _parts(content: bytes) -> dict[str, bytes]:
    if content.count(b"PK\x01\x02") > 10 * MOST_PARTS:  # even listing them would be slow
        raise swollen(f"{MOST_PARTS:,} parts")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        if len(entries) > MOST_PARTS:
            raise swollen(f"{MOST_PARTS:,} parts")
        if sum(entry.file_size for entry in entries) > MOST_UNPACKED:
            raise swollen(f"{MOST_UNPACKED / 1e6:g} MB")
        # Only these methods can be told to stop at the size that an entry states.
        if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise damaged()
        return {e.filename: archive.open(e).read(e.file_size + 1) for e in entries}


def _is_xml(part: bytes) -> bool:
    """By content, since a part may have any name."""
    return part.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


def unpacked(content: bytes) -> io.BytesIO:
    """The file as an uncompressed presentation, even if it was a template.

    Raises
    ------
    MacroscapeError
        If it is too large, packed or unpacked, or is damaged, locked or holds macros.
    """
    if len(content) > MOST_BYTES:
        raise too_large("The master", MOST_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise MacroscapeError(
            "The master has a password, or is in the old .ppt format. "
            "Save it as .pptx or .potx with no password, and try again."
        )
    try:
        parts = _parts(content)
    except MacroscapeError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise damaged() from None
    trees = [part for part in parts.values() if _is_xml(part)]
    if sum(tree.count(b"<") + tree.count(b"=") for tree in trees) > MOST_NODES:
        raise swollen(f"{MOST_NODES:,} items of XML")
    types = parts[_TYPES] = parts.get(_TYPES, b"").replace(_TEMPLATE, _DECK)
    if b"macroEnabled.main+xml" in types:
        raise MacroscapeError(f"The master is in a format that holds macros. {_SAVE_AGAIN}")
    if _DECK not in types or any(_DOCTYPE.search(tree.replace(b"\0", b"")) for tree in trees):
        raise damaged()
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part)
    return output
