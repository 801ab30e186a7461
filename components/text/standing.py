"""How far a split can be believed: how often chance gives one, and what other models say."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from components.runtime.jobs import PendingError, in_background
from components.state.scene import Scene
from components.text import words
from engine import MODELS, MacroscapeError
from engine.core.parallel import Progress
from engine.evaluation.evidence import chance_split, why_no_chance

T = TypeVar("T")
SECOND_OPINIONS = ("kernel", "distributional", "var-np", "volatility", "branching")
USES = ("origin", "state", "horizon", "cumulative")


class Sentence(NamedTuple):
    """What can be said now, and the job after which there is more to say."""

    text: str
    job: str = ""


def odds(share: float) -> str:
    """A share as the nearest simple fraction: "3 times in 4"."""
    if not 0.025 < share < 0.975:
        return "almost never" if share < 0.5 else "almost always"
    fractions = [(k, n) for n in (2, 3, 4, 5, 10) for k in range(1, n)] + [(1, 20), (19, 20)]
    k, n = min(fractions, key=lambda f: round(abs(f[0] / f[1] - share), 9))
    return f"{k} time{'s' * (k > 1)} in {n}"


def _later(
    scene: Scene, what: str, compute: Callable[[Progress | None], T], wait: bool
) -> tuple[T | None, str]:
    """The result if it is there, or else the job that is making it."""
    try:
        return in_background(scene.key(what, uses=USES), what, compute, wait), ""
    except PendingError as pending:
        return None, pending.job


def of_split(scene: Scene, wait: bool = False) -> Sentence:
    """The kernel model shows four modes; an economy with one would show a split 3 times in 4."""
    shown = words.capital(words.shows(scene, scene.outlook))
    if len(scene.outlook.modes) == 1:
        return Sentence(f"{shown}.")
    forecast, horizon = scene.forecast, scene.view.horizon
    if reason := why_no_chance(forecast, horizon):
        return Sentence(f"{shown}. {reason}")
    share, job = _later(scene, "Testing the split", lambda _: chance_split(forecast, horizon), wait)
    if share is None:
        return Sentence(f"{shown}.", job)
    return Sentence(f"{shown}; an economy with one would show a split here {odds(share)}.")


def second_opinion(scene: Scene, wait: bool = False) -> Sentence:
    """Which other quick models show a split here, and what they say of the tail."""
    if len(scene.outlook.modes) == 1:
        return Sentence("")
    names = [n for n in SECOND_OPINIONS if n in MODELS and n != scene.view.model]

    def ask(progress: Progress | None) -> dict[str, tuple[int, float]]:
        found = {}
        for done, name in enumerate(names):
            if progress:
                progress(done, len(names))
            with suppress(MacroscapeError):  # a model that cannot forecast this has no opinion
                outlook = scene.with_model(name).outlook
                found[MODELS[name].label] = len(outlook.modes), outlook.growth_at_risk()
        return found

    opinions, job = _later(scene, "Asking other models", ask, wait)
    if not opinions:
        return Sentence("", job)
    split = [label for label, (modes, _) in opinions.items() if modes > 1]
    tails = sorted(tail for _, tail in opinions.values())
    ends = dict.fromkeys(words.amount(scene, scene.growth, t) for t in (tails[0], tails[-1]))
    who = f"{words.listed(split)} also split{'s' * (len(split) == 1)}" if split else "none splits"
    return Sentence(
        f"Of {words.count(len(opinions), 'other model')}, {who}; they put {scene.terms.at_risk} "
        f"at {' to '.join(ends)}."
    )
