"""Tell a file's format by its content, and open it as sheets of cells."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from engine.core.errors import MacroscapeError, unknown
from engine.data.reading import options as limits
from engine.data.reading.frames import parquet_sheets, stata_sheets
from engine.data.reading.matlab import matlab_sheets
from engine.data.reading.options import NoSheetError, ReadOptions, Sheet, check_unpacked
from engine.data.reading.r_data import r_sheets
from engine.data.reading.text import text_sheet
from engine.data.reading.workbook import is_workbook, workbook_sheets

_COMPRESSED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_READ: dict[bytes, tuple[str, Callable[[bytes], dict[str, Sheet]]]] = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x1f]": ("Stata", stata_sheets),
    rb"MATLAB 5|.{124}(\x00\x01IM|\x01\x00MI)": ("MATLAB", matlab_sheets),
    rb"RD[XAB][23]\r?\n|[XB]\n\x00{0,3}[\x02\x03]|A\r?\n[23]\r?\n\d": ("R", r_sheets),
    rb"PAR1[\x00-\x1f]": ("Parquet", parquet_sheets),
}
_EXPORT = "Export the data as CSV or xlsx."
_UNPACK = "Unpack it, and give the file inside."
_NOT_READ = {
    rb"MATLAB 7\.3": ("a MATLAB file of version 7.3", "Save it again with save(..., '-v7')."),
    rb"\$FL[23]": ("an SPSS file", _EXPORT),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"New MicroTSP Workfile|EViews": ("an EViews workfile", _EXPORT),
    rb"ARROW1|FEA1": ("a Feather or Arrow file", "Export the data as Parquet or CSV."),
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": ("an HDF5 or NetCDF file", _EXPORT),
    rb"SQLite format 3|.{4}Standard (Jet|ACE) DB|.{8}DUCK": ("a database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code if it were opened", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"%PDF": ("a PDF document, not a table", "Look for the publisher's CSV or xlsx."),
    rb"\{\\rtf": ("a document in Rich Text, not a table", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture, not a text file", _EXPORT),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": ("an archive", _UNPACK),
    rb"CHARSET=\"|AXIS-VERSION=\"": ("a PC-Axis file", _EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer, not the data", "Run git lfs pull."),
    rb"# Created by Octave": ("Octave's text format", "Save it again with save -v7."),
}


def open_sheets(
    content: bytes, options: ReadOptions, notes: list[str]
) -> Iterator[tuple[str, Sheet]]:
    """Each sheet with its name, or only the one that is wanted. Some formats have one, unnamed."""
    if not content.strip():
        raise MacroscapeError("The file is empty. Export or download it again.")
    if is_workbook(content):
        yield from workbook_sheets(content, options.sheet)
        return
    content = _unpacked(content)
    for mark, (what, remedy) in _NOT_READ.items():
        if re.match(mark, content, re.DOTALL):
            raise MacroscapeError(f"This is {what}. {remedy}")
    for mark, (program, read) in _READ.items():
        if re.match(mark, content, re.DOTALL):
            with _damage(f"{program} file"):
                sheets = read(content)
            notes.append(f"Format: {program}.")
            if options.sheet is None or "" in sheets:
                yield from sheets.items()
            elif options.sheet in sheets:
                yield options.sheet, sheets[options.sheet]
            else:
                raise NoSheetError(str(unknown("table", options.sheet, sheets)), "sheet")
            return
    yield "", text_sheet(content, options, notes)


def _unpacked(content: bytes) -> bytes:
    """R compresses its files whole, and some publishers their tables."""
    for mark, unpack in _COMPRESSED.items():
        if content.startswith(mark):
            try:
                with unpack(io.BytesIO(content)) as file:  # type: ignore[operator]
                    content = file.read(limits.MAX_UNPACKED + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise MacroscapeError(
                    "The file is compressed, and damaged or cut short. Get a fresh copy."
                ) from None
            check_unpacked(len(content))
            break
    return content


@contextmanager
def _damage(what: str) -> Iterator[None]:
    """Another's parser may meet a damaged file with any error, or with a panic in Rust."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MacroscapeError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        raise MacroscapeError(
            f"This {what} is damaged, cut short, or of a kind that cannot be read. "
            f"Save it again. Or else: {_EXPORT[0].lower()}{_EXPORT[1:]}"
        ) from None
