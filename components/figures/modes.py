"""Where the modes come from: a table of each mode and the historical periods behind it."""

import math

import pandas as pd

from components.figures.chart import DATED, Chart, chart
from components.state.scene import Scene
from components.text import words
from engine import Outlook
from engine.data.periods import spoken


@chart(
    "modes",
    (*DATED, "horizon", "cumulative"),
    "The kernel forecast is a blend of what followed similar states in the past. For each mode, "
    "these are the periods that supply most of its probability, with their shares. Peaks with "
    "under 5% of the probability are not modes, so the masses may sum to less than 100%.",
)
def modes_table(scene: Scene) -> Chart:
    outlook = scene.outlook
    variables = [scene.data.variables[column] for column in scene.pair]
    rows = []
    for mode in outlook.modes:
        sources = list(outlook.sources(mode).items())[:3]
        behind = ", ".join(f"{spoken(date)} ({words.percent(share)})" for date, share in sources)
        place = [words.amount(scene, v, mode.location[v.name]) for v in variables]
        rows.append(
            [words.mode_name(mode, outlook.modes), words.percent(mode.mass), *place, behind]
        )
    columns = [
        "Mode",
        "Mass",
        *(v.label for v in variables),
        f"{scene.data.period_word.title()}s behind it",
    ]
    table = pd.DataFrame(rows, columns=columns)
    if not any(row[-1] for row in rows):
        table = table.iloc[:, :-1]
    modes = words.count(len(rows), "mode")
    return Chart(
        f"{words.capital(words.as_of(scene.forecast))} the outlook "
        f"has {modes} {words.when(scene, outlook)}",
        "Where the modes come from",
        "\n".join([words.risks(scene, outlook), *words.cautions(scene)]),
        None,
        lambda: _numbers(outlook),
        table,
    )


def _numbers(outlook: Outlook) -> pd.DataFrame:
    rows = [
        [words.mode_name(mode, outlook.modes), mode.mass, *mode.location.values(), str(date), share]
        for mode in outlook.modes
        for date, share in (outlook.sources(mode) or {"": math.nan}).items()
    ]
    return pd.DataFrame(
        rows, columns=["mode", "mass", *outlook.modes[0].location, "source", "share"]
    )
