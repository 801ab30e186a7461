"""A dataset in the making. It stands in the URL, so that reload and Back lose nothing."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path, PurePath
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from components.storage import uploads
from engine import Dataset, MacroscapeError
from engine import data as datasets
from engine.core.errors import explain
from engine.core.files import parse_json
from engine.data import AmbiguityError, Column, ReadOptions, Recipe, Table
from engine.data.reading import read_corners
from engine.data.sample import Sample
from engine.data.shaping import from_dataset
from engine.data.shaping.declarations import subject, with_role, with_roles
from engine.models.base import MOST_VARIABLES

MOST_SOURCES = 12


class Source(BaseModel):
    """An upload by its token, a published series by its key, or a dataset by its name."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["file", "feed", "dataset"]
    id: str
    name: str = Field(min_length=1, max_length=300)
    options: ReadOptions = ReadOptions()


class Draft(BaseModel):
    """Each column's `table` is the name of a source. Blank text means the default.

    `pointing` names the file whose cells are shown, so that a person can point at them.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    sources: tuple[Source, ...] = Field((), max_length=MOST_SOURCES)
    columns: tuple[Column, ...] = Field((), max_length=MOST_VARIABLES)
    title: str = ""
    credit: str = ""
    frequency: Literal["", "M", "Q"] = ""
    sample: str = ""
    exclude: str = ""
    pointing: str = ""

    @classmethod
    def parse(cls, params: Mapping[str, str]) -> Self:
        try:
            return cls.model_validate(parse_json(params.get("draft", "{}"), "draft in the link"))
        except ValidationError as error:
            raise explain(error) from None

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def to_dict(self) -> dict[str, Any]:
        """For the link. Bounds are written as they are typed, since their box shows the link's."""
        document = self.model_dump(mode="json", exclude_defaults=True)
        for column in document.get("columns", ()):
            if "bounds" in column:
                column["bounds"] = typed_bounds(column["bounds"])
        return document


def typed_bounds(bounds: Iterable[float | None]) -> str:
    text = ":".join("" if side is None else f"{side:.15g}" for side in bounds)
    return "none" if text == ":" else text


@lru_cache(maxsize=2)
def corners(home: Path, source: Source) -> dict[str, list[list[str]]]:
    """The first cells of each of a file's sheets, or nothing if it has none that can be shown."""
    try:
        return read_corners(uploads.fetch(home, source.id), source.options)
    except MacroscapeError:
        return {}


@lru_cache(maxsize=MOST_SOURCES)
def _read(home: Path, source: Source) -> Table | MacroscapeError:
    """A question is remembered too, but not the absence of the file, which may be dropped again."""
    content = uploads.fetch(home, source.id)
    try:
        return datasets.read_bytes(content, source.name, source.options)
    except MacroscapeError as error:
        return error.with_traceback(None)


@dataclass(frozen=True, eq=False)
class Preview:
    """A draft, worked out against the files in `home`."""

    home: Path
    draft: Draft

    def but(self, **changes: Any) -> "Preview":
        return Preview(self.home, self.draft.but(**changes))

    @cached_property
    def readings(self) -> dict[str, Table | MacroscapeError]:
        """Each source's table by its name, or else what is wrong or in doubt."""
        return {source.name: self._reading(source) for source in self.draft.sources}

    def _reading(self, source: Source) -> Table | MacroscapeError:
        try:
            if source.kind == "dataset":
                return from_dataset.as_table(datasets.open_dataset(source.id, self.home))
            if source.kind == "feed":
                return datasets.published_table(source.id, self.home)
            return _read(self.home, source)
        except MacroscapeError as error:
            return error

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {name: one for name, one in self.readings.items() if isinstance(one, Table)}

    def base(self, name: str) -> Dataset | None:
        """The dataset that a source is, if it is one."""
        sources = (s for s in self.draft.sources if (s.name, s.kind) == (name, "dataset"))
        return next((datasets.open_dataset(source.id, self.home) for source in sources), None)

    @cached_property
    def candidates(self) -> list[Column]:
        """Every series as a variable, the likeliest first."""
        bases = {s.name: self.base(s.name) for s in self.draft.sources if s.name in self.tables}
        columns = [
            from_dataset.described(column, base) if (base := bases[column.table]) else column
            for column in datasets.suggest(self.tables)
        ]
        known = [c.role != "other" and bool(subject(c)) for c in with_roles(columns)]
        return [
            column
            for _, column in sorted(zip(known, columns, strict=True), key=lambda pair: not pair[0])
        ]

    def suggestion(self) -> tuple[Column, ...]:
        """The likeliest series of each source and all of a dataset's, and two at the least."""
        firsts = {column.table: column for column in reversed(self.candidates)}
        whole = {source.name for source in self.draft.sources if source.kind == "dataset"}
        chosen = [c for c in self.candidates if c is firsts[c.table] or c.table in whole]
        spare = [column for column in self.candidates if column not in chosen]
        chosen = list(settled([*chosen, *spare[: max(0, 2 - len(chosen))]]))
        chosen.sort(key=lambda column: ["growth", "financial", "other"].index(column.role))
        return tuple(chosen[:MOST_VARIABLES])

    def with_sources(self, sources: Iterable[Source]) -> Draft:
        """Variables that the user has touched are kept. A newly readable source adds one."""
        after = self.but(sources=tuple(sources), pointing="")
        if self.draft.columns == self.suggestion():
            return after.draft.but(columns=after.suggestion())
        kept = [
            column
            for column in self.draft.columns
            if column.table in after.readings
            and (
                column.table not in after.tables
                or column.series in after.tables[column.table].by_name
            )
        ]
        kept = [
            c.model_copy(update={"deflator": None})
            if c.deflator and c.deflator.table not in after.readings
            else c
            for c in kept
        ]
        for column in after.candidates:
            changed = self.tables.get(column.table) != after.tables[column.table]
            if changed and all(other.table != column.table for other in kept):
                kept.append(column.model_copy(update={"role": "other"}))
        return after.draft.but(columns=settled(kept[:MOST_VARIABLES]))

    @cached_property
    def data(self) -> Dataset:
        draft = self.draft
        for name, reading in self.readings.items():
            if isinstance(reading, AmbiguityError):
                raise MacroscapeError(f"Answer the question about {name} to go on.")
            if isinstance(reading, MacroscapeError):
                raise MacroscapeError(f"{name} cannot be read. Mend it, or remove it.")
        fields = {"columns": draft.columns, "frequency": draft.frequency or None}
        spans = {"sample": draft.sample, "exclude": draft.exclude}
        data = datasets.shape(Recipe.parse({"title": self.title, **fields, **spans}), self.tables)
        data = replace(data, source=draft.credit.strip() or data.source)
        base = self.base(draft.columns[0].table)
        return from_dataset.with_history(data, base) if base else data

    @property
    def title(self) -> str:
        sources = self.draft.sources
        alone = len(sources) == 1 and sources[0].kind == "file"
        return self.draft.title.strip() or (PurePath(sources[0].name).stem if alone else "My data")

    def check(self) -> None:
        """Refuse data that no model could be estimated on."""
        if len(self.data.variables) < 2:
            raise MacroscapeError(
                "The outlook needs two variables, growth and financial conditions. "
                "Add a second file, series or variable."
            )
        Sample.of(self.data)


def settled(columns: Iterable[Column]) -> tuple[Column, ...]:
    """Each column with a name of its own, and each role with one column, as in `engine.load`."""
    result: list[Column] = []
    for column in columns:
        taken = any(other.role == column.role for other in result)
        name = unused(column.name, [other.name for other in result])
        result.append(
            column.model_copy(update={"name": name, "role": "other" if taken else column.role})
        )
    return tuple(with_roles(result))


def in_role(columns: Iterable[Column], index: int, role: str) -> list[Column]:
    """Give one column a role. Whichever column had it takes that one's in exchange."""
    result = list(columns)
    former = result[index].role
    for i, column in enumerate(result):
        if former != role and (i == index or column.role == role != "other"):
            result[i] = with_role(column, role if i == index else former).model_copy(
                update={"rate": None}
            )
    return result


def unused(name: str, taken: Container[str]) -> str:
    return next(n for i in count(1) if (n := name if i == 1 else f"{name} ({i})") not in taken)
