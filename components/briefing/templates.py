"""Ready-made briefings, and bringing a briefing up to the latest data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from components.briefing import rolling
from components.briefing.document import LONGEST_TITLE, Briefing, Slide, slide_of
from components.state import presets
from components.state.rounds import COMPARED
from components.state.scene import Scene, scene_of
from engine import Dataset, MacroscapeError, Scenario
from engine.core.errors import unknown
from engine.core.parallel import Progress
from engine.data.as_of import LATEST
from engine.data.periods import parse_period


class Plan(NamedTuple):
    """A slide to make: its chart, its speaker notes, and the changes to the view."""

    chart: str
    notes: str
    view: dict[str, Any] = {}  # noqa: RUF012 - never changed


_SHADES = (
    "The innermost shade is the likeliest quarter of all outcomes, and the outermost holds 95%. "
    "One hill means one story; separate hills may be two, or may only be thin history."
)
_OVERLAY = "The shaded regions are the baseline. The outlines hold 50 and 90% under the scenario."
_METHOD = Plan("method", "Take questions on the model here.")


def _under(scenario: Scenario, horizon: int = 1) -> dict[str, Any]:
    return {"scenarios": (scenario.to_dict(),), "horizon": horizon}


def _latest(scene: Scene) -> list[Plan]:
    half_year, terms = scene.data.per_year // 2, scene.terms
    edge = "lower" if scene.growth.bad == "low" else "upper"
    adverse = _under(presets.adverse(scene), half_year)
    return [
        Plan("cover", "", {"origin": str(scene.origin)}),
        Plan("outlook", _SHADES),
        Plan("fans", f"The {edge} edge of the fan is the risk to watch."),
        Plan(
            "outlook",
            "The dotted outlines are the outlook of a quarter earlier, at the same horizon.",
            {"pin": str(scene.origin - scene.data.per_year // 4)},
        ),
        Plan(
            "growth-at-risk", f"One time in twenty, {terms.noun} is {terms.beyond} the heavy line."
        ),
        Plan("outlook", f"{_OVERLAY} The shift is one standard deviation.", adverse),
        Plan("response-table", "The same stress, horizon by horizon.", adverse),
        Plan(
            "outlook",
            f"{_OVERLAY} Policy rules out the tighter half of next period's conditions. The "
            "model does not say which tool could do that, or at what cost.",
            _under(presets.backstop(scene), half_year),
        ),
        _METHOD,
    ]


def _great_recession(scene: Scene) -> list[Plan]:
    crisis = parse_period(presets.CRISIS).asfreq(scene.data.frequency)
    healed = crisis + scene.data.per_year
    if not {crisis, healed} <= set(scene.origins):
        raise MacroscapeError(
            f"This template needs forecasts from {crisis} to {healed}, which these data do not "
            "give. Choose other data or a longer sample, or the template 'latest'."
        )
    scene, at = scene.but(origin=str(crisis)), {"origin": str(crisis)}
    policies = (
        [presets.experiment(name) for name in list(presets.EXPERIMENTS)[:2]]
        if presets.has_crisis(scene)
        else [presets.backstop(scene), presets.no_contraction(scene)]
    )
    conditions, growth = (at | _under(policy, scene.data.per_year // 2) for policy in policies)
    return [
        Plan("cover", "", at),
        Plan("outlook", _SHADES, at),
        Plan(
            "outlook",
            "The same date, estimated only on what had happened by then.",
            at | {"real_time": True},
        ),
        Plan("sequence", "Read from left to right, as the crisis unfolds.", at),
        Plan(
            "outlook",
            "The dotted outlines are from a year earlier.",
            {"origin": str(healed), "pin": str(crisis)},
        ),
        Plan(
            "outlook", f"{_OVERLAY} The first experiment acts on financial conditions.", conditions
        ),
        Plan("horizons", "The first experiment, at every horizon.", conditions),
        Plan(
            "outlook", f"{_OVERLAY} The second experiment acts on {scene.terms.noun} alone.", growth
        ),
        Plan(
            "scenarios",
            "The two experiments, side by side.",
            at | {"scenarios": conditions["scenarios"] + growth["scenarios"]},
        ),
        _METHOD,
    ]


def _round(scene: Scene) -> list[Plan]:
    """With no scenario of the staff's, the last slides show a standard stress."""
    stories = {"scenarios": scene.view.scenarios or (presets.adverse(scene).to_dict(),)}
    if not (scene.view.scenarios or scene.model_class.abilities.held_shocks):
        stories = {}
    weights = "The weights describe a mix of stories. They are not the stories' chances."
    outlook = [
        Plan("cover", ""),
        Plan("round-fan", "Both rounds are drawn for the same dates."),
        Plan("round-tail", "The same tail, against the last round and against history."),
        Plan("changes", "Read from left to right. The steps add up to this round's figure."),
        Plan("changes-contour", "The dotted outlines are the last round's, for the same period."),
        Plan("drivers", "The drivers predict. They are not identified causes."),
    ]
    return [
        *(plan._replace(view={"scenarios": ()}) for plan in outlook),
        Plan("round-scenarios", "Each line is a scenario's median.", stories),
        *([Plan("scenario-weights", weights, stories)] if stories else []),
        _METHOD,
    ]


class Template(NamedTuple):
    """`keeps` names the view's fields that it takes over, beyond the set-up."""

    title: str
    summary: str
    plans: Callable[[Scene], list[Plan]]
    keeps: tuple[str, ...] = ()


TEMPLATES = {
    "round": Template(
        "The forecast round: risks to growth",
        "Where risks stand, what moved them since the last round, and the scenarios.",
        _round,
        (*COMPARED, "measure", "scenarios"),
    ),
    "latest": Template(
        "The outlook for growth and financial conditions",
        "The latest outlook, what changed, the tail risk, an adverse and a policy scenario.",
        _latest,
    ),
    "great-recession": Template(
        "The outlook through the Great Recession",
        "From 2008 Q3 to 2009 Q3, with two policy experiments.",
        _great_recession,
    ),
    "blank": Template(
        "Briefing",
        "A title slide. Add charts from any page.",
        lambda scene: [Plan("cover", "")],
    ),
}


def from_template(name: str, scene: Scene, progress: Progress | None = None) -> Briefing:
    """On the scene's data and model, from the latest date."""
    if name not in TEMPLATES:
        raise unknown("template", name, TEMPLATES)
    view = scene.view.only(*TEMPLATES[name].keeps).but(origin="", state=())
    scene = scene_of(
        scene.source, view.but(as_of=view.as_of or LATEST) if name == "round" else view
    )
    plans, slides = TEMPLATES[name].plans(scene), []
    for plan in plans:
        slide = slide_of(scene_of(scene.source, scene.view.but(**plan.view)), plan.chart)
        slides.append((slide.with_notes(plan.notes), scene.source))
        if progress:
            progress(len(slides), len(plans))
    title = TEMPLATES[name].title.replace("growth", scene.terms.noun)
    if not scene.data.title.startswith("United States"):
        title = title.replace("the Great Recession", "the crisis of 2008")
    return Briefing.of(*slides).retitled(title[:LONGEST_TITLE])


def _renewed(slide: Slide, old: Scene, data: Dataset, last: Scene | None) -> Slide:
    """A slide on the latest date moves to the new latest, and its pinned date moves with it.

    In a round, `last` is the forecast that the briefing showed, which the slide now compares with.
    """
    new, view = scene_of(data, old.view), old.view
    if last and view.as_of:
        new = new.but(as_of=LATEST)
    if view.origin == str(old.data.dates[-1]):
        gained = new.data.dates[-1].ordinal - old.origin.ordinal
        pin = view.pin and str(old.data.dates[old.data.row(view.pin)] + gained)
        new = new.but(origin=str(new.data.dates[-1]), pin=pin)
        new = rolling.rolled(old, new, last) if last else new
    if view.bands and old.responses and view.bands == old.bands_key:
        new = new.but(bands=new.bands_key)
    kept = {part: getattr(slide, part) for part in ("id", "edited", *slide.edited)}
    kept["review"] = tuple(p for p in slide.edited if (slide.chart, p) != ("cover", "title"))
    return slide_of(new, slide.chart).with_notes(slide.notes).model_copy(update=kept)


def updated(
    briefing: Briefing, latest: Callable[[Dataset], Dataset], progress: Progress | None = None
) -> tuple[Briefing, Sequence[str]]:
    """The briefing on the `latest` version of its data, and what its author should check."""
    pairs: list[tuple[Slide, Dataset]] = []
    remarks, edited = [], []
    last = rolling.main_scene(briefing) if rolling.is_round(briefing) else None
    for number, slide in enumerate(briefing.shown, 1):
        old = briefing.scene(slide)
        try:
            data = latest(old.source)
            if not _is_newer(data, old, last):
                pairs.append((slide, old.source))
            else:
                data = rolling.after(last.source, data) if last else data
                pairs.append((_renewed(slide, old, data, last), data))
                typed = set(slide.edited) - (set() if last else {"notes"})
                edited += [str(number)] if number > 1 and typed else []
        except MacroscapeError as error:
            pairs.append((slide, old.source))
            remarks.append(f"Slide {number} keeps its old data. {error}")
        if progress:
            progress(number, len(briefing.shown))
    if edited:
        remarks.append(
            f"Check the numbers in the words that you typed, on slide {', '.join(edited)}."
        )
    new = Briefing.of(*pairs)
    if last and last.staff and list(new.slides) != briefing.shown:
        remarks.append("The staff baseline is still last round’s, for the periods that remain.")
    return new, remarks


def _is_newer(data: Dataset, old: Scene, last: Scene | None) -> bool:
    """A round as of an earlier day moves on even if the data held are the same."""
    if len({replace(one, previous=None, vintages={}).digest for one in (data, old.source)}) > 1:
        return True
    return bool(last and old.view.as_of and old.but(as_of=LATEST).data.day != old.data.day)
