"""The threshold sampler against plain NumPy, K-means against scikit-learn, and fits' memory."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from typing import cast

import numpy as np
from sklearn.cluster import KMeans

import engine
from benchmarks import plain_samplers
from benchmarks.harness import Result, faster, seconds, slower
from benchmarks.serving import DASHBOARD, serving, until
from benchmarks.size import peak
from benchmarks.visitor import Visitor
from engine.models.bayesian import ThresholdModel
from engine.models.mcmc_diagnostics import effective_size
from engine.models.rbf import RbfModel
from engine.models.rbf.kmeans import kmeans, random_starts

DRAWS, STARTS = 20_000, 1000


def _sampler() -> Iterator[Result]:
    """Our time is that of the whole fit, with its diagnostics and its check for explosive draws."""
    data = engine.load("us-monthly", sample="1973-03:2012-08")
    model = cast(ThresholdModel, engine.fit(data, "threshold", draws=DRAWS))
    ours = seconds(lambda: engine.fit(data, "threshold", draws=DRAWS), 9)
    middle, scale = model.lagged[0].mean(), model.sample.sd[model.driver]
    given = (model.regression(), (model.lagged - middle) / scale, model.least, DRAWS)
    for sampler, name, least in (
        (plain_samplers.collapsed, "the same sampler", 10),
        (plain_samplers.gibbs, "the paper's uncollapsed sampler", -np.inf),
    ):
        start = time.perf_counter()
        chain = middle + scale * sampler(*given)
        theirs = time.perf_counter() - start
        what = f"The threshold VAR (4 variables, 13 lags, {DRAWS:,} draws), against {name} in NumPy"
        result = faster(what, ours, theirs, least)
        means = f"mean threshold {model.chain[:, 0].mean():.2f} against {chain.mean():.2f}"
        worth = effective_size(chain[:, None])[0]
        sizes = f"{model.convergence.effective[0]:,.0f} against {worth:,.0f}"
        yield replace(result, detail=f"{result.detail}; {means}; effective draws {sizes}")


def _kmeans(name: str) -> Result:
    """At the BIC's number of centroids. Both run Lloyd's algorithm out, from random points."""
    model = cast(RbfModel, engine.fit(engine.load(name), "rbf"))
    points, count = (
        (model.sample.after - model.network.middle) / model.network.scale,
        len(model.centroids),
    )
    library = KMeans(count, init="random", n_init=STARTS, tol=0, random_state=0)

    def ours() -> float:
        starts = random_starts(len(points), count, STARTS, np.random.default_rng(0))
        found = kmeans(points.T.copy(), starts)
        squares = ((found**2).sum(axis=2)[..., None] - 2 * found @ points.T).min(axis=1)
        return float(squares.sum(axis=1).min() + (points**2).sum())

    what = f"{STARTS:,} K-means starts on `{name}` ({count} centroids), against scikit-learn"
    result = faster(what, seconds(ours, 5), seconds(lambda: library.fit(points), 3), 5)
    return replace(
        result, detail=f"{result.detail}; inertia {ours():.1f} against {library.inertia_:.1f}"
    )


def _fit(name: str) -> tuple[float, float]:
    data, start = engine.load("us-monthly"), time.perf_counter()
    engine.fit(data, name).forecast(horizons=24)
    return time.perf_counter() - start, peak(os.getpid())


def _responsive() -> Result:
    with (
        tempfile.TemporaryDirectory() as home,
        serving(*DASHBOARD, MACROSCAPE_HOME=home) as (url, _),
    ):
        visitor = Visitor(url)

        def step(years: range) -> float:
            origins = [f"{year}Q{quarter}" for year in years for quarter in (1, 3)]
            return statistics.median(
                seconds(
                    partial(visitor.frame, "explore", origin=origin, charts="outlook"), warm=False
                )
                for origin in origins
            )

        idle = step(range(1980, 2020, 2))
        job = visitor.shown("dynamics", data="us-monthly", model="switching", draws=400_000)
        until(lambda: visitor.job(job["error"]["job"])["done"])
        busy = step(range(1981, 2020, 2))
        assert not visitor.job(job["error"]["job"])["result"], "the fit did not run throughout"
    return slower("A step of the date during a Markov-switching fit, against none", busy, idle)


def run() -> Iterator[Result]:
    yield from _sampler()
    yield from map(_kmeans, ("us", "us-monthly"))
    for name in ("bvar", "threshold", "switching", "rbf"):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            taken, memory = process.submit(_fit, name).result()
        what = f"`{name}`: peak memory of a fit and a forecast on `us-monthly`"
        yield Result(what, memory, " MB", f"{taken:.1f} s, in a new process", most=1000)
    yield _responsive()
