"""The buttons that make, change and export briefings."""

from pydantic import Field

from components.briefing import exports, templates
from components.briefing.document import MOST_BYTES, Briefing, Part, slide_of
from components.briefing.exports.powerpoint import archive
from components.briefing.repository import ConflictError
from components.pages.actions import Form, Reply, Request, action
from components.pages.round import PAGE as ROUND
from components.runtime import downloads, jobs
from components.state.view import Zoom
from components.text import words
from engine.core.parallel import Progress


class _OfBriefing(Form):
    briefing: str


class _OfSlide(_OfBriefing):
    slide: str


def _opened(key: str, notice: str = "") -> Reply:
    return Reply(go={"briefing": key}, notice=notice, refresh=True)


class _Collected(Form):
    chart: str
    zoom: Zoom = {}  # noqa: RUF012 - pydantic copies it


@action
def add_to_briefing(request: Request) -> Reply:
    """To the briefing that is open, or else the latest, or else a new one."""
    form, briefings = request.read(_Collected), request.workspace.briefings
    scene = request.scene.but(zoom=form.zoom)
    slide = slide_of(scene, form.chart)
    key = briefings.current(scene.view.briefing) or briefings.add(
        templates.from_template("blank", scene)
    )
    briefings.change(key, lambda briefing: briefing.adding(slide, scene.source))
    briefing = briefings.open(key)
    return Reply(notice=f"Added to “{briefing.title}” as slide {len(briefing.shown)}.")


@action
def new_briefing(request: Request) -> Reply:
    name, scene = str(request.values.get("template")), request.scene
    if name == "round":
        scene = ROUND.scene(request.workspace, request.params)

    def work(progress: Progress) -> Reply:
        key = request.workspace.briefings.add(templates.from_template(name, scene, progress))
        return Reply(go={"page": "briefing", "briefing": key}, refresh=True)

    return Reply(job=jobs.start("Writing the slides", work))


@action
def open_briefing(request: Request) -> Reply:
    briefing = Briefing.parse(request.upload(MOST_BYTES))
    return _opened(request.workspace.briefings.add(briefing), f"Opened “{briefing.title}”.")


@action
def delete_briefing(request: Request) -> Reply:
    request.workspace.briefings.change(request.read(_OfBriefing).briefing, lambda briefing: None)
    return _opened("", "Deleted.")


@action
def update_briefing(request: Request) -> Reply:
    """The update is a copy, so what a committee was shown stays as it was."""
    briefings = request.workspace.briefings
    old = briefings.open(request.read(_OfBriefing).briefing)

    def work(progress: Progress) -> Reply:
        new, remarks = templates.updated(old, request.workspace.latest, progress)
        if list(new.slides) == old.shown:
            said = (
                " ".join(remarks[:2])
                or "These are the latest data held. The Data page refreshes them."
            )
            return Reply(texts={"notice": said})
        said = " ".join(["This is a copy on the latest data; the original is kept.", *remarks])
        return Reply(go={"briefing": briefings.add(new)}, texts={"notice": said})

    return Reply(job=jobs.start("Updating the slides", work))


class _Export(_OfBriefing):
    format: str


@action
def export_briefing(request: Request) -> Reply:
    """PowerPoint is in the person's master, if they have uploaded one."""
    form, briefings = request.read(_Export), request.workspace.briefings
    briefing = briefings.open(form.briefing)
    master = briefings.master.read() if form.format == "pptx" else None
    exports.check(form.format)

    def work(progress: Progress) -> Reply:
        content = exports.export(briefing, form.format, progress, master)
        return Reply(
            download=downloads.offer(f"{words.file_stem(briefing.title)}.{form.format}", content)
        )

    return Reply(job=jobs.start("Exporting", work))


@action
def upload_master(request: Request) -> Reply:
    master = request.workspace.briefings.master
    master.replace(str(request.values.get("filename", "")), request.upload(archive.MOST_BYTES))
    return Reply(refresh=True, notice=f"Your PowerPoint exports now use “{master.name}”.")


@action
def remove_master(request: Request) -> Reply:
    request.workspace.briefings.master.remove()
    return Reply(refresh=True, notice="Removed. PowerPoint exports use Macroscape’s own design.")


class _Move(_OfSlide):
    by: int


@action
def move_slide(request: Request) -> Reply:
    form = request.read(_Move)
    request.workspace.briefings.change(form.briefing, lambda b: b.moving(form.slide, form.by))
    return Reply(refresh=True)


@action
def review_slide(request: Request) -> Reply:
    form = request.read(_OfSlide)

    def reviewed(briefing: Briefing) -> Briefing:
        return briefing.replacing(briefing.slide(form.slide).model_copy(update={"review": ()}))

    request.workspace.briefings.change(form.briefing, reviewed)
    return Reply(refresh=True)


class _Removal(_OfSlide):
    removed: bool = True


@action
def remove_slide(request: Request) -> Reply:
    form = request.read(_Removal)
    request.workspace.briefings.change(
        form.briefing, lambda b: b.removing(form.slide, form.removed)
    )
    notice = "Removed. It can be restored from the foot of the page." if form.removed else ""
    return Reply(refresh=True, notice=notice)


class _Rewording(_OfSlide):
    part: Part
    words: str
    bases: list[str] = Field(max_length=20)


@action
def reword_slide(request: Request) -> Reply:
    """A conflict is answered with the other words, under `theirs`."""
    form = request.read(_Rewording)
    try:
        request.workspace.briefings.reword(
            form.briefing, form.slide, form.part, form.words, form.bases
        )
    except ConflictError as conflict:
        return Reply(texts={"theirs": conflict.theirs})
    return Reply()
