"""What the buttons on the Data page do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

from pydantic import Field

from components.pages.actions import Form, Reply, Request, action
from components.runtime import jobs
from components.state.draft import (
    MOST_SOURCES,
    MOST_VARIABLES,
    Draft,
    Preview,
    Source,
    in_role,
    settled,
    unused,
)
from components.state.view import View
from components.storage import uploads
from components.text.downloads import grouped
from engine import MacroscapeError
from engine import data as datasets
from engine.core.errors import quote
from engine.core.parallel import Progress
from engine.data import Column, ReadOptions
from engine.data.listing import country_name
from engine.data.shaping.declarations import with_role
from engine.data.sources.by_hand import completed
from engine.data.sources.country_data import missing_keys
from engine.data.sources.publishers import find_feed

T = TypeVar("T")

# The rest of a view names dates, variables or values of one dataset.
_SUIT_ANY_DATA = {"model", "settings", "seed", "saddle", "min_mass", "briefing", "slide"}


def switch_to(name: str) -> dict[str, Any]:
    """The changes to the view that put another dataset in use."""
    cleared = [field for field in View.model_fields if field not in _SUIT_ANY_DATA]
    return dict.fromkeys(cleared) | {"data": name}


class _Item(Form):
    index: int = Field(ge=0)


def _preview(request: Request) -> Preview:
    return Preview(request.workspace.folder, Draft.parse(request.params))


def _index(request: Request, items: Sequence[object]) -> int:
    index: int = request.read(_Item).index
    if index >= len(items):
        raise MacroscapeError("That is no longer in the draft. Reload the page.")
    return index


def _edited(draft: Draft) -> Reply:
    return Reply(go={"draft": draft.to_dict() if draft.sources else None}, texts={"save-fault": ""})


def _with_columns(preview: Preview, columns: Sequence[Column]) -> Reply:
    return _edited(preview.draft.but(columns=settled(columns)))


def _with_source(preview: Preview, source: Source) -> Reply:
    sources = preview.draft.sources
    if any((other.kind, other.id) == (source.kind, source.id) for other in sources):
        return Reply(notice=f"{source.name} is in the draft already.", refresh=True)
    if len(sources) >= MOST_SOURCES:
        raise MacroscapeError(f"A dataset joins at most {MOST_SOURCES} sources. Remove one first.")
    name = unused(source.name, [other.name for other in sources])
    return _edited(preview.with_sources([*sources, source.model_copy(update={"name": name})]))


class _File(Form):
    filename: str = Field(min_length=1, max_length=255)


@action
def add_file(request: Request) -> Reply:
    """A file that cannot be read joins the draft too, with its fault and the options to mend it."""
    preview, name = _preview(request), request.read(_File).filename
    token = uploads.keep(preview.home, request.upload(datasets.MAX_BYTES))
    source = Source(kind="file", id=token, name=name)
    return _as_country(preview, source) or _with_source(preview, source)


def _as_country(preview: Preview, new: Source) -> Reply | None:
    """Once a draft is just the OECD's and the ECB's files for a country, it becomes that country.

    Until then either file may as well be meant to join a file of one's own.
    """
    sources, folder = [*preview.draft.sources, new], preview.home
    if any(source.kind != "file" for source in sources):
        return None
    names: list[str] = []
    for source in sources:
        names.append(unused(source.name, names))
    try:
        contents = [uploads.fetch(folder, source.id) for source in sources]
    except MacroscapeError:
        return None
    if not (whole := completed(contents, folder)):
        return None
    results = datasets.import_files(dict(zip(names, contents, strict=True)), folder)
    faults = "\n".join(grouped((one.key, one.message) for one in results if not one.ok))
    kept = {one.key for one in results if one.ok}
    if not (ready := [c for c in whole if kept & {*c.keys} and not missing_keys(c, folder)]):
        raise MacroscapeError(faults)
    others = f" and {len(ready) - 1} more" if ready[1:] else ""
    return Reply(
        go=switch_to(country_name(ready[0], folder)) | {"draft": None, "country": None},
        notice=f"Added {ready[0].title}{others}. Every page now uses {ready[0].title}.",
        texts={"download-faults": faults},
        refresh=True,
    )


class _Held(Form):
    kind: Literal["feed", "dataset"]
    id: str = Field(min_length=1, max_length=255)


@action
def add_source(request: Request) -> Reply:
    held, preview = request.read(_Held), _preview(request)
    if held.kind == "dataset" and not preview.draft.sources:
        data = datasets.open_dataset(held.id, preview.home)
        preview = preview.but(
            title=f"{data.title}, adapted"[:80], exclude=",".join(map(str, data.excluded))
        )
    return _with_source(preview, Source(kind=held.kind, id=held.id, name=held.id))


class _Fred(Form):
    series: str
    day: str = ""


@action
def add_fred(request: Request) -> Reply:
    form, preview = request.read(_Fred), _preview(request)
    series, day = form.series.strip(), form.day.strip()
    try:
        feed = find_feed(f"alfred:{series}@{day}" if day else f"fred:{series}")
    except MacroscapeError:
        fault = "Give one series’ id, as in GDPC1, and any vintage as a past day, as in 2008-04-30."
        return Reply(texts={"fred-fault": fault})

    def work(progress: Progress) -> Reply:
        (result,) = datasets.refresh([feed.key], progress=progress, folder=preview.home)
        progress(1, 1)
        if not result.ok:
            return Reply(texts={"fred-fault": f"{feed.id}: {result.message}"})
        reply = _with_source(preview, Source(kind="feed", id=feed.key, name=feed.key))
        return replace(reply, notice=" ".join(result.warnings) or reply.notice)

    return Reply(texts={"fred-fault": ""}, job=jobs.start(f"Downloading {feed.id}", work))


@action
def reread(request: Request) -> Reply:
    """Answer a question about a file, or change how it is read. A blank option is worked out."""
    preview = _preview(request)
    sources = list(preview.draft.sources)
    index = _index(request, sources)
    given = {k: v or None for k, v in request.values.items() if k in ReadOptions.model_fields}
    options = ReadOptions.parse(sources[index].options.model_dump() | given)
    sources[index] = sources[index].model_copy(update={"options": options})
    return _edited(preview.with_sources(sources))


@action
def remove_source(request: Request) -> Reply:
    preview = _preview(request)
    sources = list(preview.draft.sources)
    del sources[_index(request, sources)]
    return _edited(preview.with_sources(sources))


@action
def add_variable(request: Request) -> Reply:
    preview = _preview(request)
    columns = preview.draft.columns
    if len(columns) >= MOST_VARIABLES or not preview.candidates:
        raise MacroscapeError(f"A dataset takes up to {MOST_VARIABLES} variables from its files.")
    used = {(column.table, column.series) for column in columns}
    spare = (c for c in preview.candidates if (c.table, c.series) not in used)
    return _with_columns(preview, [*columns, next(spare, preview.candidates[0])])


@action
def choose_series(request: Request) -> Reply:
    preview, wanted = _preview(request), [request.values.get(key) for key in ("table", "series")]
    columns = list(preview.draft.columns)
    found = next((c for c in preview.candidates if [c.table, c.series] == wanted), None)
    if found is None:
        raise MacroscapeError(
            f"{quote(wanted[1])} cannot be a variable. Choose a quarterly or finer series."
        )
    index = _index(request, columns)
    role = columns[index].role
    columns[index] = found if found.role == role else with_role(found, role)
    return _with_columns(preview, columns)


class _Role(Form):
    role: Literal["growth", "financial"]


@action
def choose_role(request: Request) -> Reply:
    preview = _preview(request)
    columns = preview.draft.columns
    return _with_columns(
        preview, in_role(columns, _index(request, columns), request.read(_Role).role)
    )


@action
def raise_variable(request: Request) -> Reply:
    preview = _preview(request)
    columns = list(preview.draft.columns)
    index = _index(request, columns)
    columns.insert(max(0, index - 1), columns.pop(index))
    return _with_columns(preview, columns)


@action
def remove_variable(request: Request) -> Reply:
    preview = _preview(request)
    columns = list(preview.draft.columns)
    del columns[_index(request, columns)]
    return _with_columns(preview, columns)


@action
def save_data(request: Request) -> Reply:
    """`replace` names the dataset that the user has agreed to replace."""
    preview = _preview(request)
    name = preview.title
    try:
        preview.check()
        agreed = request.values.get("replace") == name
        datasets.save(preview.data, name, overwrite=agreed, folder=preview.home)
    except MacroscapeError as error:
        taken = isinstance(error, datasets.NameTakenError)
        return Reply(texts={"save-fault": str(error), "taken": name if taken else ""})
    return Reply(
        go=switch_to(name) | {"draft": None},
        notice=f"Saved “{name}”. Every page now uses it.",
        texts={"save-fault": "", "taken": ""},
    )


@action
def delete_data(request: Request) -> Reply:
    name = str(request.values.get("name"))
    datasets.delete_saved(name, request.workspace.folder)
    in_use = request.params.get("data", "").casefold() == name.casefold()
    return Reply(go=switch_to("") if in_use else None, notice=f"Deleted “{name}”.", refresh=True)


class _Names(Form):
    names: list[str] = Field([], max_length=20)


@action
def refresh_data(request: Request) -> Reply:
    names, folder = request.read(_Names).names, request.workspace.folder

    def work(progress: Progress) -> Reply:
        results = datasets.refresh(names, progress=progress, folder=folder)
        faults = grouped((one.key, one.message) for one in results if not one.ok)
        faults += grouped((one.key, warning) for one in results for warning in one.warnings)
        done = sum(one.ok for one in results)
        notice = f"Downloaded {done} of {len(results)} series."
        return Reply(notice=notice, texts={"download-faults": "\n".join(faults)}, refresh=True)

    return Reply(texts={"download-faults": ""}, job=jobs.start("Downloading", work))
