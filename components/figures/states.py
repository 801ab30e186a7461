"""Inspecting the mechanism: the outlook from a grid of hypothetical states."""

import numpy as np

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.contours import REGIONS_GUIDE, axis_titles, geometry, mode_note, windows
from components.figures.panels import Panels
from components.state.scene import Scene
from components.text import words

PERCENTILES = (5, 50, 95)


@chart(
    "states",
    ("origin", "horizon", "cumulative"),
    "The outlook from nine hypothetical states: the 5th, 50th and 95th percentile of each variable "
    "(Adrian, Boyarchenko and Giannone, Figures 5 and 6). The ring is the state; click a panel to "
    f"start from it. {REGIONS_GUIDE}",
    quick=False,
)
def states_chart(scene: Scene) -> Chart:
    data, (across, up) = scene.data, scene.pair
    known = data.usable & ((data.periods <= scene.origin) | (not scene.view.real_time))
    values = np.percentile(data.values[known], PERCENTILES, axis=0)
    cells = [(i, j) for j in (2, 1, 0) for i in (0, 1, 2)]
    states = np.tile(values[1], (9, 1))
    states[:, [across, up]] = [(values[i, across], values[j, up]) for i, j in cells]
    states = np.column_stack(
        [c.round(scene.digits(v) + 1) for c, v in zip(states.T, data.variables, strict=True)]
    )
    outlooks = {k: scene.but(state=tuple(state)).outlook for k, state in enumerate(states.tolist())}
    x, y = data.variables[across], data.variables[up]
    names = [f"{x.label} {PERCENTILES[i]}th, {y.label} {PERCENTILES[j]}th" for i, j in cells]
    panels = Panels(3, 3, *windows(scene, []), gaps=(0.04, 0.15))
    rings = np.vstack(
        [panels.place(k, state[None, [across, up]]) for k, state in enumerate(states)]
    )
    traces = [
        *panels.ground(range(9)),
        *panels.filled(outlooks),
        parts.dots(rings.T, "#fff", 8),
        panels.titles(names),
        panels.notes([mode_note(outlook) for outlook in outlooks.values()]),
        panels.links(
            {k: f"state={state}" for k, state in enumerate(states.tolist())},
            ["Start from this state"] * 9,
        ),
    ]
    split = [
        name
        for name, outlook in zip(names, outlooks.values(), strict=True)
        if len(outlook.modes) > 1
    ]
    ahead = words.ahead(scene, scene.view.horizon)
    return Chart(
        f"{words.capital(ahead)}, the model shows a split "
        f"from {words.count(len(split), 'state')} of nine",
        f"The outlook {ahead} from nine states, by percentile",
        "Each panel starts from the 5th, 50th or 95th percentile of each variable."
        + (f"\nSplit: {'; '.join(split)}." if split else ""),
        panels.figure(traces, *axis_titles(scene)),
        lambda: geometry(scene, list(zip(names, outlooks.values(), strict=True))),
    )
