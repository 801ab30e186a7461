"""Where the modes come from: a table of each mode and the historical periods behind it."""

import math

import pandas as pd

from components.figures.chart import DATED, Chart, chart
from components.figures.mode_marks import behind
from components.state.scene import Scene
from components.text import words
from engine import Outlook


@chart(
    "modes",
    (*DATED, "horizon", "cumulative"),
    "The kernel forecast is a blend of what followed similar states in the past. For each mode, "
    "this gives the effective number of periods that supply its probability, and the largest of "
    "them with their shares. Peaks with under 5% of the probability are not modes, so the masses "
    "may sum to less than 100%.",
)
def modes_table(scene: Scene) -> Chart:
    outlook = scene.outlook
    rows = [
        [words.capital(mode.label), words.percent(mode.mass), behind(scene, outlook, mode, 2)]
        for mode in outlook.modes
    ]
    table = pd.DataFrame(rows, columns=["Mode", "Mass", "Rests on about"])
    if outlook.modes[0].support is None:
        table = table.iloc[:, :-1].assign(Peak=[words.place(scene, m) for m in outlook.modes])
    return Chart(
        f"{words.capital(words.as_of(scene.forecast))}, {words.shows(scene, outlook)} "
        f"{words.when(scene, outlook)}",
        "Where the modes come from",
        "\n".join([words.risks(scene, outlook), *words.cautions(scene)]),
        None,
        lambda: _numbers(outlook),
        table,
        shows_modes=True,
    )


def _numbers(outlook: Outlook) -> pd.DataFrame:
    rows = [
        [mode.label, mode.mass, *mode.location.values(), str(date), share, mode.support]
        for mode in outlook.modes
        for date, share in (outlook.sources(mode) or {"": math.nan}).items()
    ]
    names = outlook.modes[0].location
    return pd.DataFrame(rows, columns=["mode", "mass", *names, "source", "share", "support"])
