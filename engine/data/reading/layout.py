"""From a sheet's cells to series. Whatever is left out is noted; whatever is in doubt is asked.

`locate` finds each table and turns it into a `Grid`, whatever its layout. From there on all
tables are read alike: their rows (`sections`), their columns (`roles`), and their names.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings, roles
from engine.data.reading import names as naming
from engine.data.reading.dates import read_dates
from engine.data.reading.grid import Grid, numbered
from engine.data.reading.headings import label
from engine.data.reading.locate import find_tables
from engine.data.reading.numbers import decimal_mark, is_error, is_missing, to_number
from engine.data.reading.options import (
    AmbiguityError,
    Cell,
    NoTableError,
    ReadOptions,
    Sheet,
    check_cells,
)
from engine.data.reading.roles import Body
from engine.data.reading.sections import Section, check_rows, dated_rows, sections
from engine.data.reading.series import Observation, Setting, calendar_of, to_series
from engine.data.table import FREQUENCY_WORDS, Series


class _Found(NamedTuple):
    """A series' values, before it is certain of its name. `around` are the words near that."""

    name: str
    around: tuple[str, ...]
    column: int
    observations: list[Observation]
    setting: Setting


def read_sheet(
    sheet: Sheet, options: ReadOptions, notes: list[str], stem: str
) -> tuple[Series, ...]:
    """Every series in the sheet. `stem` names that of a table with no header."""
    grids = find_tables(sheet, options, notes, stem)
    found: list[_Found] = []
    empty = NoTableError("Every value is missing. Check the file's contents.")
    for grid in grids:
        try:
            found.extend(_Reader(sheet, grid, options, notes, stem).read())
        except NoTableError as error:
            empty = error
    if not found:
        raise empty
    names = naming.told_apart([one.name for one in found], [one.around for one in found])
    if grids[0].across:
        names = naming.with_rows(names, [one.column for one in found])
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise MacroscapeError(f"{count} series are called {quote(name)}. Give each its own name.")
    result, size = [], 0
    for name, one in zip(names, found, strict=True):
        if series := to_series(name, one.observations, one.setting, notes):
            check_cells(size := size + len(series.dates))
            result.append(_described(series, sheet, one.setting))
    if not result:
        raise empty
    counts = Counter(FREQUENCY_WORDS[series.frequency] for series in result)
    notes.append(f"Series: {', '.join(f'{n} {word}' for word, n in counts.items())}.")
    return tuple(result)


def _described(series: Series, sheet: Sheet, setting: Setting) -> Series:
    warnings = series.warnings
    if headings.is_publication(setting.heading) and not (warnings or setting.options.dates_in):
        warnings += (
            f"The only dates are headed {quote(setting.heading)}, and are taken for the periods "
            "measured. If they are not, add those, or give the first in the option 'start'.",
        )
    described = sheet.labels.get(series.name, "")
    return series.model_copy(update={"label": described, "warnings": warnings})


@dataclass(frozen=True)
class _Reader:
    sheet: Sheet
    grid: Grid
    options: ReadOptions
    notes: list[str]
    stem: str

    def read(self) -> Iterator[_Found]:
        grid = self.grid
        dated, note = read_dates(grid.dates, self.options.dates)
        if not self.options.start and not grid.origins:
            self.notes.append(note)
        given = self._name_rows()
        rows = dated_rows(grid, dated, 0 if grid.across else max(given, default=-1) + 1)
        cells = self._cells(rows)
        numeric, texts = self._classify(cells)
        header = given[-1] if given else self._header(range(rows[0]), numeric)
        parts = list(sections(grid, rows, numeric, header))
        ends = [*(part.above.start for part in parts[1:]), len(grid.dates)]
        if parts[1:]:
            self.notes.append(f"Layout: {len(parts)} tables, one after another.")
        for n, (section, end) in enumerate(zip(parts, ends, strict=True)):
            if parts[1:]:
                cells = self._cells(section.rows)
                numeric, texts = self._classify(cells)
            if n and (own := self._header(section.above, numeric)) is not None:
                header = own
            head = {j: "" if header is None else grid.columns[j][header] for j in grid.span}
            dates = [dated[grid.dates[i]] for i in section.rows]
            body = Body(grid, section.rows, cells, head, dates)
            yield from self._series(body, section, header, numeric, texts, end)

    def _pointed(self, option: str, *, columns: bool) -> list[int]:
        """The grid's columns, or else rows, that an option points at."""
        grid = self.grid
        if grid.origins:
            return []
        count = len(grid.columns if columns else grid.dates)
        found = self.options.pointed(option, columns=columns != grid.across, count=count)
        return [j for j in found if j in grid.span and j != grid.date] if columns else found

    def _name_rows(self) -> list[int]:
        grid, row = self.grid, self.options.header_row
        if pointed := self._pointed("names_in", columns=False):
            return pointed
        if grid.origins or (self.sheet.headed and not grid.across):
            return [0]
        if row and row > len(grid.dates) and not grid.across:
            raise MacroscapeError(f"There is no row {row}. Correct the option 'header_row'.")
        return [row - 1] if row and not grid.across else []

    def _cells(self, rows: Sequence[int]) -> dict[int, list[Cell]]:
        return {j: list(map(self.grid.columns[j].__getitem__, rows)) for j in self.grid.span}

    def _classify(self, cells: dict[int, list[Cell]]) -> tuple[list[int], list[int]]:
        numeric, texts = roles.classify(self.grid, cells)
        if self.options.series_in and not self.grid.origins:
            chosen = set(self._pointed("series_in", columns=True))
            if not chosen:
                raise NoTableError("The option 'series_in' points at no series. Correct it.")
            numeric = sorted({*numeric, *chosen})
            texts = [j for j in texts if j not in chosen]
        if not numeric:
            raise NoTableError(
                "No column holds mostly numbers. Write them like -1234.5, with no unit."
            )
        return numeric, texts

    def _header(self, above: range, numeric: Sequence[int]) -> int | None:
        return None if self.grid.across else naming.header_row(self.grid, above, numeric)

    def _series(
        self,
        body: Body,
        section: Section,
        header: int | None,
        numeric: list[int],
        texts: list[int],
        end: int,
    ) -> Iterator[_Found]:
        grid, notes = self.grid, self.notes
        keys, measured = self._roles(body, numeric, texts)
        notes.extend(check_rows(grid, section, measured, header, end))
        self._check_lengths(body, measured)
        names = self._names(section, header, measured)
        around = naming.surroundings(grid, section.above, header, measured)
        series = roles.key_labels(body, keys, notes)
        edition, releases = roles.release_order(body, series, numeric, self.options) or (None, [])
        self._note_columns(body, header, keys, {*measured, *keys, edition})
        separator = self.sheet.separator
        decimal = self.options.decimal or decimal_mark([body.cells[j] for j in measured], separator)
        if separator or decimal == "comma":
            notes.append(f"Decimal mark: {decimal}.")
        calendar = calendar_of(sorted({one.day for one in body.dates if one.kind != "A"}))
        setting = Setting(calendar, label(body.head[grid.date]), grid.row_word, self.options)
        places = [grid.row_number(i) for i in body.rows]
        for j, name, words in zip(measured, names, around, strict=True):
            observed: dict[str, list[Observation]] = defaultdict(list)
            for n, value in self._values(body, j, name, decimal):
                release = releases[n] if releases else 0
                observed[series[n]].append(Observation(body.dates[n], value, places[n], release))
            for key, observations in observed.items():
                full = key if key and len(measured) == 1 else f"{key} {name}".strip()
                yield _Found(full, () if grid.across else words, j, observations, setting)

    def _roles(
        self, body: Body, numeric: list[int], texts: list[int]
    ) -> tuple[list[int], list[int]]:
        """The columns that name the series of a long table, and those that measure."""
        keys = self._pointed("names_in", columns=True)
        chosen = self._pointed("series_in", columns=True)
        free = [j for j in numeric if j not in keys]
        measured = chosen or roles.measurements(body, free, long=bool(texts))
        if not keys and not self.grid.across:
            kept = set(measured if chosen or len(measured) == 1 else measured[-1:])
            keys = roles.key_columns(body, texts, [j for j in numeric if j not in kept])
        if not chosen:
            measured = [j for j in measured if j not in keys]
            constant = roles.attributes(body, keys, measured)
            measured = [j for j in measured if j not in constant] or measured
        if not measured:
            raise NoTableError("No numbers are left beside the dates and the names.")
        return keys, measured

    def _names(self, section: Section, header: int | None, measured: list[int]) -> list[str]:
        grid, given = self.grid, self._pointed("names_in", columns=False)
        if len(given) > 1 or (given and grid.across):
            rows = [naming.fill_rightwards(grid.row(i)) for i in given]
            words = (" ".join(row[j - grid.span.start] for row in rows).strip() for j in measured)
            return [
                name or f"{grid.column_word} {j + 1}"
                for name, j in zip(words, measured, strict=True)
            ]
        if grid.across:
            beside = range(section.above.stop) or range(section.rows[-1] + 1, len(grid.dates))
            labels = section.above if any(any(grid.row(i)) for i in section.above) else beside
            return naming.from_labels(grid, labels, measured)
        if header is None:
            alone = len(measured) == 1 and len(grid.span) == len(grid.columns)
            return [self.stem] if alone else [f"column {j + 1}" for j in measured]
        return naming.from_header(grid, header, measured)

    def _check_lengths(self, body: Body, measured: Sequence[int]) -> None:
        if self.grid.across or self.grid.origins:
            return
        short = [i for i in body.rows if len(self.sheet.rows[i]) <= measured[-1]]
        if short and self.sheet.separator == "space":
            raise MacroscapeError(
                f"Row {short[0] + 1} has fewer cells than the others, and spaces do not show which "
                "is missing. Write NA in its place."
            )
        if short:
            where = numbered("row", short)
            self.notes.append(f"Short of cells, so missing their last values: {where}.")

    def _note_columns(
        self, body: Body, header: int | None, keys: list[int], used: set[int | None]
    ) -> None:
        grid, notes = self.grid, self.notes
        if not grid.across and not grid.origins:
            notes.append(
                "There is no header row." if header is None else f"Names: row {header + 1}."
            )
        if keys:
            notes.append(f"Layout: long, with the series named in {numbered('column', keys)}.")
        if grid.other_dates:
            others = numbered(grid.column_word, sorted(grid.other_dates))
            notes.append(f"The periods are in {grid.column_word} {grid.date + 1}, not {others}.")
        named = {j for j, cell in body.head.items() if cell != ""}
        filled = {j for j, cells in body.cells.items() if not all(map(is_missing, cells))}
        if skipped := sorted((named | filled) - {grid.date} - grid.other_dates - used):
            which = ", ".join(quote(label(body.head[j])) for j in skipped[:5] if j in named)
            where = numbered(grid.column_word, skipped) + (f" ({which})" if which else "")
            notes.append(f"Skipped, as holding no series of numbers: {where}.")

    def _values(self, body: Body, j: int, name: str, decimal: str) -> Iterator[tuple[int, float]]:
        """Each value that is there, with its place among the body's rows."""
        given = [text.strip() for text in (self.options.missing or "").split(";") if text.strip()]
        codes = {to_number(text, "point") or to_number(text, decimal) for text in given}
        for n, cell in enumerate(body.cells[j]):
            if (value := to_number(cell, decimal)) is not None:
                if value not in codes:
                    yield n, value
            elif not is_missing(cell) and label(cell) not in given:
                raise self._no_number(cell, self.grid.place(body.rows[n], j), name, decimal, given)

    @staticmethod
    def _no_number(
        cell: Cell, place: str, name: str, decimal: str, given: list[str]
    ) -> AmbiguityError:
        example = "-1234.5" if decimal == "point" else "-1234,5"
        fault = f"is not a number with a decimal {decimal}. Write it like {example}"
        if is_error(cell):
            fault = "is a formula's error. Mend the formula"
        return AmbiguityError(
            f"{quote(label(cell))} in {place}, under {quote(name)}, {fault}, or leave the cell "
            "empty. Or does it mean that the value is missing?",
            "missing",
            {";".join([*given, label(cell)[:100]]): f"take {quote(label(cell))} as missing"},
        )
