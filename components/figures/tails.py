"""Was the 1-in-20 quantile right?"""

import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.track_record import USES, dated, label, scope, source, through_time
from components.state import backtests
from components.state.scene import Scene
from components.style import theme
from components.text import trust, words
from engine.data.periods import spoken
from engine.evaluation.calibration import SIZE


def _times(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count} times")


@chart(
    "tail-record",
    USES,
    "The solid line is the best-scoring model's 1-in-20 quantile on the bad side, as it was "
    "forecast in real time, and the dots are what happened. One dot in twenty should lie beyond "
    "the line, at no foreseeable time. The dashed line is the same quantile of all the outcomes "
    "known by then: the benchmark that uses no model.",
    quick=False,
    source=source,
)
def tail_record(scene: Scene) -> Chart:
    result, horizon, terms = backtests.shown(scene), scene.view.horizon, scene.terms
    name, variable = result.leaderboard(horizon)[0].name, terms.variable
    table = result.at_risk(name, variable.name, horizon)
    dates, hits = table.index, table["hit"].to_numpy()
    x, outcomes = parts.years(dates, scene.data), table["outcome"].to_numpy()
    traces = [
        dated(scene, dates, table["quantile"], theme.BLUE, 2.4, name=label(result, name)),
        dated(scene, dates, table["historical"], theme.GREY, 1.4, "dash", "Past outcomes alone"),
    ]
    kinds = (
        (~hits, theme.GREY, 5, "circle", "Outcome"),
        (hits, theme.ORANGE, 10, "diamond", "Miss"),
    )
    for kept, colour, size, symbol, legend in kinds:
        if kept.any():
            text, hover = [*map(spoken, dates[kept])], "%{text}: %{y:.2f}<extra></extra>"
            points = x[kept], outcomes[kept]
            traces += [
                parts.dots(points, colour, size, symbol, legend, text=text, hovertemplate=hover)
            ]
    window = parts.around(table.drop(columns="hit").to_numpy(), 0.06)
    return Chart(
        f"{words.capital(terms.noun)} came in {terms.beyond} the 1-in-20 line {_times(hits.sum())} "
        f"in {len(table)} forecasts, against {len(table) / 20:.1f} expected",
        f"{terms.at_risk} from {label(result, name)}, and outcomes{scope(scene)}",
        "\n".join(f"{purpose}: {said}" for purpose, said in trust.purposes(result, horizon)),
        through_time(scene, result, traces, parts.axis(words.axis_title(scene, variable), window)),
        lambda: table.set_axis(dates.astype(str)).reset_index(),
    )


def _test(p: float | None, otherwise: str = "") -> str:
    return otherwise if p is None else "Fails" if p < SIZE else "Passes"


@chart(
    "tail-scores",
    (*USES, "variable"),
    "The tick loss scores the 1-in-20 quantile on the bad side, and the gain is the share of it "
    "saved against the quantile of past outcomes. The weighted CRPS scores the whole distribution, "
    "and that side most. Both are better low. A miss is an outcome beyond the quantile. Coverage "
    "is the exact binomial test of their number, and timing is Engle and Manganelli's test of "
    "whether they could have been foreseen, both at 5%.",
    quick=False,
    source=source,
)
def tail_scores(scene: Scene) -> Chart:
    result, horizon, variable = backtests.shown(scene), scene.view.horizon, scene.variable
    records = {label(result, n): result.tail(n, variable.name, horizon) for n in result.entrants}
    records = dict(sorted(records.items(), key=lambda item: item[1].tick_loss))
    cells = [
        [
            name, words.number(own.tick_loss, 3), words.number(100 * own.tick_gain, 0, True) + "%",
            words.number(own.weighted_crps, 3), str(own.hits), _test(own.coverage_p),
            _test(own.dynamic_p, "Too few to test" if own.hits else "No misses to test"),
        ]
        for name, own in records.items()
    ]  # fmt: skip
    best, first = next(iter(records.items()))
    columns = ["Model", "Tick loss", "Gain over history", "Weighted CRPS"]
    columns += [f"Misses ({first.expected_hits:.1f} expected)", "Coverage", "Timing"]
    side = "lower" if variable.bad == "low" else "upper"
    return Chart(
        f"{best} has had the least loss in the {side} tail of {variable.label}"
        if first.tick_gain > 0
        else f"No model has beaten history in the {side} tail of {variable.label}",
        f"The {first.level:.0%} quantile of {variable.label}{scope(scene)}",
        "",
        None,
        lambda: pd.DataFrame([{"model": name} | vars(own) for name, own in records.items()]),
        pd.DataFrame(cells, columns=columns),
    )
