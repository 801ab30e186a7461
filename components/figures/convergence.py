"""Whether a model's sampler has converged."""

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.models.mcmc_diagnostics import FEWEST_EFFECTIVE, LARGEST_RHAT, Convergence

SHOWN = 4


@chart(
    "convergence",
    ("origin",),
    "A sampler explores the plausible parameters by a random walk. Each panel follows one of those "
    "that it explored most slowly, and should look like level noise, with no drift or long stay. "
    f"The run passes if each parameter's draws are worth {FEWEST_EFFECTIVE} independent ones (the "
    f"effective sample size), and its halves agree (split R-hat up to {LARGEST_RHAT}).",
    quick=False,
    needs="chain",
)
def convergence_chart(scene: Scene) -> Chart:
    found: Convergence = scene.fit_shown.convergence  # type: ignore[attr-defined]
    slowest = np.argsort(found.effective)[:SHOWN]
    chains, length, _ = found.traces.shape
    steps = np.arange(length) * (found.draws // chains) / length
    traces = [
        parts.line((steps, chain[:, column]), colour, 1, **parts.on(k))
        for k, column in enumerate(slowest)
        for chain, (colour, _) in zip(found.traces, theme.MODELS, strict=False)
    ]
    axes = [(parts.axis("Draw", showgrid=False, nticks=4), parts.axis(nticks=5))] * len(slowest)
    names = [name if "_" in name else words.capital(name) for name in found.names]  # not symbols
    titles = [f"{names[k]}: worth {found.effective[k]:,.0f}" for k in slowest]
    return Chart(
        found.verdict,
        "The draws of the slowest parameters, and what they are worth in independent draws",
        "\n".join(found.cautions()),
        parts.figure(traces, (28, 10, 40, 44), **parts.subplots(axes, titles, len(slowest))),
        lambda: pd.DataFrame(
            {"parameter": found.names, "effective_size": found.effective, "rhat": found.rhat}
        ),
    )
