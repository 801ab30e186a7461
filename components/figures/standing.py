"""How the splits that a model shows compare with those that chance would give."""

from functools import partial

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.history import CLICK, by_date, calendar, dated_line, time_figure
from components.runtime.jobs import PendingError, awaited
from components.state.scene import Scene
from components.style import theme
from components.text import standing, words
from engine import MacroscapeError
from engine.evaluation.evidence import chance_splits, why_no_chance

CHANCE = (
    "The chance comes from simulated histories of an economy that has only one mode, but the same "
    "skew, fat tails and risk that rises with stress. Where it is high, a split is no evidence of "
    "a second mode."
)


@chart("standing", standing.USES, CHANCE)
def standing_line(scene: Scene) -> Chart:
    """Two sentences and no figure. Each is filled in when its job is over."""
    split = standing.of_split(scene)
    opinion = standing.Sentence("") if split.job else standing.second_opinion(scene)
    table = partial(pd.DataFrame, {"Finding": [t for t in (split.text, opinion.text) if t]})
    caption = "How far the modes can be believed"
    return Chart(split.text, caption, opinion.text, None, table, job=split.job or opinion.job)


def _chances(scene: Scene) -> pd.Series:
    view, model, rule = scene.view, scene.model, scene.forecast.rule
    if reason := why_no_chance(scene.but(real_time=False, origin="", state=()).baseline):
        raise MacroscapeError(reason)
    table = awaited(
        scene.key("chance of a split", uses=()),
        "Simulating economies with one mode",
        lambda progress: chance_splits(
            model, real_time=view.real_time, rule=rule, pair=scene.pair, progress=progress
        ),
    )
    return table["chance_split"].reindex(calendar(scene))


@chart(
    "split-chance",
    (),
    f"A bar marks each date at which the model shows a split in the next period. The line is how "
    f"often chance would give one there. {CHANCE} {CLICK}",
    quick=False,
)
def split_chance_chart(scene: Scene) -> Chart:
    modes, word = by_date(scene, scene.history, "modes")[1].to_numpy(), scene.data.period_word
    try:
        chance, reason = _chances(scene).to_numpy(), ""
    except PendingError:
        raise
    except MacroscapeError as refusal:
        chance, reason = np.full(modes.size, np.nan), str(refusal)
    judged = np.isfinite(modes if reason else modes + chance)
    at, half = parts.years(calendar(scene), scene.data), 0.5 / scene.data.per_year
    steps, split = np.column_stack([at - half, at + half]).ravel(), modes > 1
    bars = parts.band(steps, 0, split.repeat(2) * 1.0, theme.BLUES[1], "The model shows a split")
    line = dated_line(
        scene, chance, theme.NAVY, ".0%", width=1.5, name="How often one mode would show a split"
    )
    share = words.percent(split[judged].mean())
    title = f"{words.capital(words.model_name(scene))} shows a split at {share} of dates"
    if not reason:
        title += (
            f"; an economy with one mode would show one at {words.percent(chance[judged].mean())}"
        )
    figure = time_figure(
        scene, [bars] + [line] * (not reason), parts.axis("", (0, 1), tickformat=".0%")
    )
    figure["layout"]["shapes"] = []
    return Chart(
        title,
        f"Splits in the next {word}"
        + (f". {reason}" if reason else ", and how often chance gives them"),
        reason or "Where the line is high, a split is no evidence of a second mode.",
        figure,
        lambda: pd.DataFrame(
            {"origin": calendar(scene).astype(str), "split": split, "chance_split": chance}
        )[judged],
    )
