"""Exports: ten slides against one."""

from collections.abc import Iterator
from functools import partial

import engine
from benchmarks.harness import Result, seconds, slower
from components.briefing import exports, templates
from components.workspace import Workspace


def run() -> Iterator[Result]:
    ten = templates.from_template("great-recession", Workspace(engine.load("us")).scene({}))
    one = ten.holding(ten.shown[1:2])
    for suffix in ("pdf", "pptx"):
        times = [seconds(partial(exports.export, briefing, suffix), 3) for briefing in (ten, one)]
        name = f"{exports.FORMATS[suffix][0]} of {len(ten.shown)} slides, against one"
        yield slower(name, times[0], times[1], most=3)
