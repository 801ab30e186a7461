"""The briefing file. A slide keeps a chart's name and its view; the briefing keeps the data."""

import json
import re
import secrets
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, TypeAlias
from urllib.parse import urlencode

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, model_validator

from components import figures
from components.briefing.vintages import slimmed
from components.state import backtests
from components.state.scene import Scene, scene_of
from components.state.view import View, encode, parse_query, token_of
from components.text import judgement, standing, words
from engine import MODELS, Dataset, MacroscapeError
from engine.core.errors import explain, quote
from engine.core.files import check_format, parse_json, too_large
from engine.data import StoredDataset

FORMAT = 2  # adds a slide's `review` and `outside`. Format 1 is written where it suffices
MOST_BYTES = 20_000_000
MOST_SLIDES = 100
LONGEST_TITLE = 500
LONGEST_TEXT = 10_000
WARNING = "Warning: "
ONCE_USUAL = ("kernel", "var", "volatility", "pool")

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def _printable(value: Any) -> Any:
    """Office files are XML, which cannot hold control characters."""
    return _UNPRINTABLE.sub("", value) if isinstance(value, str) else value


Key = Annotated[str, Field(pattern="^[0-9a-f]{12}$")]
Title = Annotated[str, Field(max_length=LONGEST_TITLE), BeforeValidator(_printable)]
Text = Annotated[str, Field(max_length=LONGEST_TEXT), BeforeValidator(_printable)]
Part: TypeAlias = Literal["title", "text", "source", "notes"]


def new_key() -> str:
    return secrets.token_hex(6)


class Slide(BaseModel, frozen=True, extra="forbid"):
    """`view` is a link's query, and `data` the key of one of the briefing's datasets.

    An update keeps the parts that were `edited`. A `removed` slide can still be restored.
    """

    id: Key
    chart: str
    view: str
    data: Key
    title: Title
    text: Text
    source: Text
    notes: Text = ""
    edited: tuple[Part, ...] = ()
    removed: bool = False
    # Parts that a person wrote for an earlier round. Older files have none, and keep none.
    review: tuple[Part, ...] = Field((), exclude_if=lambda parts: not parts)
    # Other people's forecasts, which its view names only by their hash.
    outside: str = Field("", exclude_if=lambda text: not text)

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if self.chart not in figures.CHARTS:
            raise MacroscapeError(
                f"The briefing has a chart, {quote(self.chart)}, that this Macroscape does not "
                "know. Upgrade Macroscape to open it."
            )
        View.parse(parse_query(self.view))
        return self

    def scene(self, data: Dataset) -> Scene:
        return scene_of(data, View.parse(parse_query(self.view)).but(outside=self.outside))

    def with_notes(self, notes: str) -> "Slide":
        """These speaker notes, less any warnings of their own, above the slide's warnings."""
        lines = [line for line in notes.splitlines() if not line.startswith(WARNING)]
        whole = "\n".join([*lines, self.notes]).strip()
        return self.model_copy(update={"notes": whole[:LONGEST_TEXT]})

    def reworded(self, part: Part, words: str) -> "Slide":
        edited = tuple(dict.fromkeys([*self.edited, part]))
        review = tuple(other for other in self.review if other != part)
        try:
            changes = {part: words, "edited": edited, "review": review}
            return Slide.model_validate(dict(self) | changes)
        except ValidationError as error:
            raise explain(error) from None


def _data_key(scene: Scene) -> str:
    return scene.source.digest[:12]


def _backtested(chart: str) -> bool:
    return {"models", "first_origin"} <= {*figures.spec_of(chart).uses}


def _with_models(slide: Slide) -> Slide:
    """Release 0632e55 left a backtest's usual models unnamed, and those are no longer usual."""
    query = parse_query(slide.view)
    if not _backtested(slide.chart) or query.get("models"):
        return slide
    own = MODELS.get(View.parse(query).model)
    names = [*ONCE_USUAL, *([own.name] if own and own.abilities.quick_refits else [])]
    view = urlencode(query | {"models": ",".join(dict.fromkeys(names))})
    return slide.model_copy(update={"view": view})


def slide_of(scene: Scene, name: str) -> Slide:
    """The date, the model and its settings are named, since a default may move."""
    spec = figures.spec_of(name)
    scene = scene.but(fit=str(scene.origin)) if "fit" in spec.uses else scene
    chart = figures.build(name, scene)
    sentences, warnings, source = chart.text.splitlines(), [], spec.source(scene)
    if {"origin", "horizon"} & {*spec.uses} and name != "cover" and not spec.needs:
        warnings = words.cautions(scene)
    if "state" in spec.uses and scene.staff and scene.baseline.centred:
        source += f" The forecast is {judgement.centred_on(scene.baseline)}."
    if chart.shows_modes and not scene.responses and len(scene.outlook.modes) > 1:
        sentences.insert(0, standing.of_split(scene, wait=True).text)
    view = scene.view.but(data="", origin=str(scene.origin), settings=scene.explicit_settings)
    if _backtested(name):
        view = view.but(models=",".join(model.name for model in backtests.compared(scene)))
    view = view.only(*spec.uses, "zoom")
    outside, view = view.outside, view.but(outside=token_of(view.outside))
    named = {field: encode(getattr(view, field)) for field in ("model", "real_time", "seed")}
    return Slide(
        id=new_key(),
        chart=name,
        view=urlencode(parse_query(view.query()) | named),
        data=_data_key(scene),
        outside=outside,
        title=chart.title[:LONGEST_TITLE],
        text="\n\n".join(sentences)[:LONGEST_TEXT],
        source=source[:LONGEST_TEXT],
        notes="\n".join(WARNING + warning for warning in warnings)[:LONGEST_TEXT],
    )


@lru_cache(maxsize=16)
def _restored(record: str) -> Dataset:
    """The same object each time, since scenes and fits are shared by their dataset's identity."""
    return StoredDataset.model_validate_json(record).to_dataset()


class Briefing(BaseModel, frozen=True, extra="forbid"):
    """The first slide is the title slide, and its title is the briefing's."""

    format: Literal[1, 2] = 1
    slides: tuple[Slide, ...] = Field(min_length=1)
    datasets: dict[Key, StoredDataset]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.shown) > MOST_SLIDES:
            raise MacroscapeError(
                f"A briefing holds at most {MOST_SLIDES} slides. Split it in two."
            )
        if any(slide.data not in self.datasets for slide in self.slides):
            raise MacroscapeError("A slide's data are missing from the briefing. Get a fresh copy.")
        if len({slide.id for slide in self.slides}) < len(self.slides) or self.slides[0].removed:
            raise MacroscapeError("The briefing's slides are mixed up. Get a fresh copy.")
        return self

    @classmethod
    def parse(cls, content: bytes) -> Self:
        document = parse_json(content, "briefing")
        check_format(document, "briefing", FORMAT)
        if "slides" not in document:
            raise MacroscapeError("This file has no slides, so it is no briefing. Choose another.")
        try:
            briefing = cls.model_validate(document)
        except ValidationError as error:
            cause = explain(error)
            where = f" (at {cause.field})" if cause.field else ""
            raise MacroscapeError(f"The briefing cannot be opened{where}. {cause}") from None
        return briefing.model_copy(update={"slides": tuple(map(_with_models, briefing.slides))})

    @classmethod
    def of(cls, *pairs: tuple[Slide, Dataset]) -> Self:
        """Slides with one key share their data, of which the fullest copy is given last."""
        slides, held = tuple(slide for slide, _ in pairs), {s.data: data for s, data in pairs}
        for key, data in held.items():
            held[key] = slimmed(data, ((s.chart, s.scene(data)) for s in slides if s.data == key))
        try:
            return cls(slides=slides, datasets={k: StoredDataset.of(d) for k, d in held.items()})
        except ValidationError as error:
            raise explain(error) from None

    def to_bytes(self) -> bytes:
        version = FORMAT if any(slide.review or slide.outside for slide in self.slides) else 1
        document = self.model_dump(mode="json") | {"format": version}
        content = json.dumps(document, ensure_ascii=False).encode()
        if len(content) > MOST_BYTES:
            raise too_large("The briefing", MOST_BYTES)
        return content

    @property
    def title(self) -> str:
        return " ".join(self.slides[0].title.split()) or "Untitled"

    @property
    def shown(self) -> list[Slide]:
        return [slide for slide in self.slides if not slide.removed]

    def dataset(self, key: str) -> Dataset:
        if key not in self.datasets:
            raise MacroscapeError("The briefing no longer holds those data. Open it afresh.")
        return _restored(self.datasets[key].model_dump_json())

    def scene(self, slide: Slide) -> Scene:
        return slide.scene(self.dataset(slide.data))

    def slide(self, key: str) -> Slide:
        for slide in self.slides:
            if slide.id == key:
                return slide
        raise MacroscapeError("That slide is no longer in the briefing. Reload the page.")

    def holding(self, slides: list[Slide]) -> "Briefing":
        """These slides, and only the data that they use."""
        return self.of(*((slide, self.dataset(slide.data)) for slide in slides))

    def adding(self, slide: Slide, data: Dataset) -> "Briefing":
        return self.of(*((s, self.dataset(s.data)) for s in self.slides), (slide, data))

    def replacing(self, slide: Slide) -> "Briefing":
        slides = tuple(slide if old.id == slide.id else old for old in self.slides)
        return self.model_copy(update={"slides": slides})

    def retitled(self, title: str) -> "Briefing":
        return self.replacing(self.slides[0].reworded("title", title))

    def moving(self, key: str, by: int) -> "Briefing":
        """A slide moved among those shown. None passes the title slide."""
        slide, slides = self.slide(key), self.shown
        if slide not in slides[1:]:
            return self
        place = max(1, slides.index(slide) + by)
        slides.remove(slide)
        slides.insert(place, slide)
        return self.holding(slides + [s for s in self.slides if s.removed])

    def removing(self, key: str, removed: bool = True) -> "Briefing":
        changed = self.replacing(self.slide(key).model_copy(update={"removed": removed}))
        return self.holding(list(changed.slides))
