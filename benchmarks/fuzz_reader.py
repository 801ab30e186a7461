"""`python -m benchmarks.fuzz_reader [SECONDS [SEED]]` feeds the reader damaged files, on Linux.

Each must be read, or refused with a `MacroscapeError`, within the caps on memory and time. The
work runs in a child process, so that a crash in a compiled library is caught too. Files that fail
are kept in a temporary folder.
"""

import gzip
import io
import os
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from benchmarks.reading import FILES
from engine import MacroscapeError
from engine.data import ReadOptions, read_bytes

MEMORY, SECONDS_EACH = 2_000_000_000, 5
WORDS = (
    "", "2008", "Q3", "IV", "Jan", "M13", "Total", "Year", "date", "released", "13", "-999",
    "1e308", "#REF!", "0", "1,5", "2008-02-30", "31/12/99", "40000", "\n", "\n\n", ",", ";", '"',
    " ", "²", "٣",
)  # fmt: skip
OPTIONS = (
    {"start": "1990Q1"}, {"dates_in": "A:B"}, {"dates_in": "2"}, {"names_in": "1:2"},
    {"names_in": "A"}, {"series_in": "B"}, {"series_in": "3"}, {"header_row": 2},
    {"between": "hold"}, {"dates": "stata-quarters"}, {"dates": "serial"}, {"separator": "space"},
)  # fmt: skip


def damaged(content: bytes, rng: random.Random) -> bytes:
    """Text has cells, lines and runs changed. An archive has one of its parts damaged."""
    if content.startswith(b"PK"):
        source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        victim = rng.choice([name for name in source.namelist() if "theme" not in name])
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in source.namelist():
                part = source.read(name)
                archive.writestr(name, damaged(part, rng) if name == victim else part)
        return buffer.getvalue()
    pieces = re.split(rb'([,;\n"<>]| +)', content) if content.isascii() else []
    pieces = pieces or [bytes([byte]) for byte in content]
    for _ in range(rng.choice((1, 1, 2, 5, 20))):
        i, j = (rng.randrange(len(pieces) + 1) for _ in range(2))
        word = rng.choice(WORDS).encode() if content.isascii() else rng.randbytes(1)
        match rng.randrange(8):
            case 0:
                pieces[i:i] = pieces[j : j + rng.randrange(40)]
            case 1:
                del pieces[i : i + rng.choice((1, 2, 30, 3000))]
            case _:
                pieces[i : i + 1] = [word]
    return b"".join(pieces)


def _child(seeds: list[bytes], seed: str, end: float, folder: Path) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    warnings.simplefilter("error")
    rng = random.Random(seed)
    faults: Counter[str] = Counter()
    count = 0
    while time.monotonic() < end:
        content = damaged(rng.choice(seeds), rng)
        content = gzip.compress(content) if rng.random() < 0.02 else content
        options = rng.choice(OPTIONS) if rng.random() < 0.25 else {}
        (folder / "latest").write_bytes(content)
        signal.setitimer(signal.ITIMER_PROF, SECONDS_EACH)
        try:
            read_bytes(content, "file", ReadOptions.parse(options))
        except MacroscapeError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "engine" in frame.filename][-1]
            place = f"{Path(last.filename).stem}-{last.lineno}"
            faults[place] += 1
            if faults[place] == 1:
                print(f"{place}: {error!r:.100}, with {options}", flush=True)
                (folder / place).write_bytes(content)
        count += 1
    print(
        f"{count:,} files since the last crash; {faults.total()} raised another error.", flush=True
    )
    os._exit(bool(faults))


def main(seconds: float = 180, seed: str = "0", more: tuple[bytes, ...] = ()) -> int:
    seeds = [*(write(4) for write in FILES.values()), *more]
    for content in seeds[: len(FILES)]:
        read_bytes(content, "file")  # the imports, once
    folder, end = Path(tempfile.mkdtemp(prefix="fuzz-")), time.monotonic() + seconds
    crashes = status = 0
    while time.monotonic() < end:
        if not (child := os.fork()):
            _child(seeds, f"{seed} {crashes}", end, folder)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) < 0:
            crashes += 1
            kept = (folder / "latest").rename(folder / f"crash-{crashes}")
            print(f"{kept.name}: {signal.Signals(-status).name}, on {kept.read_bytes()[:8]!r}")
    print(f"Failing files, if any, are in {folder}.")
    return int(bool(crashes or status))


if __name__ == "__main__":
    sys.exit(
        main(float(sys.argv[1]) if sys.argv[1:] else 180, sys.argv[2] if sys.argv[2:] else "0")
    )
