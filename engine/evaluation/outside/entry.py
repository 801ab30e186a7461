"""Line up an outside forecaster's record with a backtest, and run the models on its days."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.core.parallel import Progress
from engine.data.outside import OutsideForecasts
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.outside.contest import Contest
from engine.evaluation.outside.same_day import SameDay
from engine.evaluation.replay import Replay

ODD_SCALE = 2.5  # times larger or smaller than the outcomes, at which the units are in doubt


def entered(record: OutsideForecasts, replay: Replay, rows: range) -> OutsideForecasts:
    """One round a period from the origins at `rows`, with the horizons that can be scored.

    Raises
    ------
    MacroscapeError
        If nothing is left. No model is fitted to find that out.
    """
    data, name = replay.data, record.name
    variable, start = data.names[data.growth], data.dates[0]
    if record.variable != variable or record.rounds[0].origin.freqstr != start.freqstr:
        raise MacroscapeError(
            f"The forecasts of {name} were read for {quote(record.variable)} in other data. Read "
            f"their file again for {quote(variable)}.",
            "outside",
        )
    if record.horizons[0] > replay.horizons:
        raise MacroscapeError(
            f"The nearest forecasts of {name} are {record.horizons[0]} {data.period_word}s ahead, "
            f"but the backtest stops at {replay.horizons}. Score more horizons.",
            "outside",
        )
    given = np.isfinite(np.fmax.reduce([*record.values.values()]))[:, : replay.horizons]
    places = [made.origin.ordinal - start.ordinal for made in record.rounds]
    usable = [
        i
        for i, row in enumerate(places)
        if row in rows and np.isfinite(_outcomes(replay, row)[given[i]]).any()
    ]
    if not usable:
        raise _no_overlap(record, replay, rows)
    kept = record.keeping(usable).one_a_period()
    horizons = max(h for h in kept.horizons if h <= replay.horizons)
    notes = record.notes
    if len(kept.rounds) < len(usable):
        notes += (
            f"Of {len(usable):,} rounds {len(kept.rounds):,} are scored, one in each "
            f"{data.period_word}: the first from its middle on, or else its last.",
        )
    values = {statistic: own[:, :horizons] for statistic, own in kept.values.items()}
    return replace(kept, values=values, notes=notes)


def _outcomes(replay: Replay, row: int) -> Floats:
    return replay.outcomes(row)[:, replay.data.growth]


def _no_overlap(record: OutsideForecasts, replay: Replay, rows: range) -> MacroscapeError:
    dates = replay.data.dates
    first, last = record.rounds[0].origin, record.rounds[-1].origin
    remedy = "Give forecasts whose outcomes are in the data, or load data that reach further."
    if dates[0] < last < dates[rows[0]]:
        remedy = "Choose an earlier first origin, or give later forecasts."
    return MacroscapeError(
        f"The forecasts of {record.name} have no overlap with the backtest. Their origins run from "
        f"{first} to {last}, and the backtest's from {dates[rows[0]]} to {dates[rows[-1]]}, with "
        f"outcomes up to {dates[-1]}. {remedy}",
        "outside",
    )


def contest(
    record: OutsideForecasts,
    replay: Replay,
    specs: Sequence[ModelSpec],
    progress: Progress | None = None,
) -> Contest:
    """Score a record that was `entered`. A round at which one model fails counts for nobody."""
    horizons = next(iter(record.values.values())).shape[1]
    rows = [replay.data.row(made.origin) for made in record.rounds]
    outcomes = np.array([_outcomes(replay, row)[:horizons] for row in rows])
    answers = SameDay.asking(replay, record.values, horizons).run(specs, record.rounds, progress)
    scored, forecasts, warnings = np.isfinite(outcomes), {}, [*_odd_units(record, outcomes)]
    for spec, own in zip(specs, answers, strict=True):
        pairs = zip(record.rounds, own, strict=True)
        failed = {str(made.day or made.origin): why for made, why in pairs if isinstance(why, str)}
        if failed:
            more = f" and {len(failed) - 3} more" if len(failed) > 3 else ""
            warnings.append(
                f"{spec.name} has no forecast to set against {record.name} at "
                f"{', '.join([*failed][:3])}{more}. {next(iter(failed.values()))}"
            )
        if len(failed) < len(own):
            blank = np.full(horizons, np.nan)
            forecasts[spec.name] = {
                statistic: np.array([blank if isinstance(a, str) else a[statistic] for a in own])
                for statistic in record.values
            }
            scored &= np.isfinite([*forecasts[spec.name].values()]).all(axis=0)
    found = Contest(replay.data, record, forecasts, outcomes, scored, tuple(warnings))
    if not (forecasts and found.horizons):
        cause = " ".join(warnings) or "Their periods were already published when they were made."
        raise MacroscapeError(f"No forecast of {record.name} can be scored. {cause}", "outside")
    return found


def _odd_units(record: OutsideForecasts, outcomes: Floats) -> Iterator[str]:
    """Annualised growth among quarterly rates, or shares among percentages, would lose unfairly."""
    central = [own for s, own in record.values.items() if s.kind == "point"]
    quantiles = {s.level: own for s, own in record.values.items() if s.kind == "quantile"}
    if not central and quantiles and min(quantiles) < 0.5 < max(quantiles):
        central = [(quantiles[min(quantiles)] + quantiles[max(quantiles)]) / 2]
    for said in central:
        if (both := np.isfinite(said + outcomes)).sum() < 8:
            return
        theirs, usual = (float(np.median(np.abs(one[both]))) for one in (said, outcomes))
        if theirs and usual and not 1 / ODD_SCALE < theirs / usual < ODD_SCALE:
            yield (
                f"The forecasts of {record.name} are typically {theirs:.2g} in size, and the "
                f"outcomes {usual:.2g}. Check that both are in the same units. A column 'rate' "
                "says whether growth is annualised or for the period."
            )
