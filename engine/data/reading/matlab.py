"""MATLAB's files. Arrays of one length make one table, and lists of words name their columns."""

import io
import math
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.core.errors import MacroscapeError
from engine.data.reading import options as limits
from engine.data.reading.date_candidates import readings
from engine.data.reading.frames import headed_sheet
from engine.data.reading.options import Cell, Sheet, check_cells, check_unpacked

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE = 1, 2, 3, 4, 5
_DEEPEST = 8


def matlab_sheets(content: bytes) -> dict[str, Sheet]:
    """A sheet for each length of array, named after the first of its variables."""
    from scipy.io import loadmat

    checked, objects = _plain_variables(content)
    variables = loadmat(io.BytesIO(checked))
    arrays = dict(_arrays({k: v for k, v in variables.items() if not k.startswith("__")}))
    vectors = {len(array) for array in arrays.values() if array.ndim == 1}
    words = [list(a) for a in arrays.values() if a.ndim == 1 and _are_names(a)]
    tables: dict[int, list[tuple[Cell, Any]]] = defaultdict(list)
    members: dict[int, list[str]] = defaultdict(list)
    for name, array in arrays.items():
        if array.ndim == 1 and not _are_names(array):
            columns: list[tuple[Cell, Any]] = [(name, array)]
        elif array.ndim == 2:
            rows, width = array.shape
            dated = rows in vectors - set(map(len, words))
            array = array.T if width > rows and not dated else array
            names = next((w for w in words if len(w) == array.shape[1]), None)
            numbered = [f"{name}{j + 1}" for j in range(array.shape[1])]
            if names:
                words.remove(names)
            columns = list(zip(names or numbered, array.T, strict=True))
        else:
            continue
        tables[len(array)] += columns
        members[len(array)].append(name)
    if not tables:
        found = "only objects, such as tables or datetimes" if objects else "no array of numbers"
        raise MacroscapeError(
            f"This MATLAB file holds {found}. Save plain arrays, or use writetable to make a CSV."
        )
    return {members[length][0]: headed_sheet(columns) for length, columns in tables.items()}


def _are_names(array: np.ndarray) -> bool:
    return array.dtype.kind == "U" and not readings(str(array[len(array) // 2]).strip())


def _arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Vectors and matrices of numbers, and lists of words, including those inside structures."""
    for name, value in variables.items():
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _arrays(fields, f"{prefix}{name}." if len(variables) > 1 else prefix)
            continue
        if value.dtype == object and all(_is_word(cell) for cell in value.flat):
            value = np.array([str(cell.item()) if cell.size else "" for cell in value.flat])
        if value.dtype.kind in "iufU" and (value := value.squeeze()).size > 1:
            yield prefix + name, np.char.strip(value) if value.dtype.kind == "U" else value


def _is_word(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size <= 1


def _plain_variables(content: bytes) -> tuple[bytes, bool]:
    """The file with only its plain variables, unpacked, and whether it had others.

    SciPy trusts the sizes and the types that a file states, and can crash on false ones.
    """
    order = "<" if content[126:128] == b"IM" else ">"
    kept, objects, size, cells = [content[:116], bytes(8), content[124:128]], False, 0, 0
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, limits.MAX_UNPACKED - size + 1)
            check_unpacked(size := size + len(unpacked))
            kind, data = next(_elements(memoryview(unpacked), order))
        count = _count_cells(data, order, _DEEPEST) if kind == _MATRIX else None
        if count is None:
            objects = True
        elif len(list(_elements(data, order))[2][1]):  # the objects' own store has no name
            check_cells(cells := cells + count)
            kept += [struct.pack(f"{order}II", kind, len(data)), bytes(data)]
    return b"".join(kept), objects


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        small = kind >> 16  # up to four bytes share their tag's eight
        start, size, kind = position + (4 if small else 8), small or size, kind & 0xFFFF
        if start + size > len(data) or small > 4:
            raise ValueError("an element is cut short")
        yield kind, data[start : start + size]
        position = start + size + (0 if kind == _COMPRESSED else -(start + size - position) % 8)


def _count_cells(data: memoryview, order: str, depth: int) -> int | None:
    """The values in an array, or None if it is not of numbers, words, cells or fields."""
    if not data:
        return 0
    (_, flags), (_, shape), _, *parts = _elements(data, order)
    (flag,) = struct.unpack_from(f"{order}I", flags)
    kind, imaginary = flag & 0xFF, flag & 0x800
    if not depth or imaginary or kind in (_SPARSE, _OBJECT) or not 0 < kind < 16:
        return None
    sizes = struct.unpack(f"{order}{len(shape) // 4}I", shape)
    check_cells(max(count := math.prod(sizes), *sizes))
    if kind not in (_CELL, _STRUCT):
        if len(flags) != 8 or len(parts) != 1 or parts[0][0] not in _PLAIN_TYPES:
            raise ValueError("an array has no values")
        return count // max(1, sizes[-1]) if kind == _CHAR else count
    inner = [part for part_kind, part in parts if part_kind == _MATRIX]
    if kind == _STRUCT:
        count *= len(parts[1][1]) // struct.unpack(f"{order}I", parts[0][1])[0]
    if len(flags) != 8 or len(inner) != count or len(parts) != count + 2 * (kind == _STRUCT):
        raise ValueError("an array is not of the size that it states")
    counts = [_count_cells(part, order, depth - 1) for part in inner]
    return None if None in counts else count + sum(filter(None, counts))
