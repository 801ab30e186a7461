"""Exports: ten slides against one, PowerPoint against PDF, and the refusal of a zip bomb."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import engine
from benchmarks.harness import Result, seconds, slower
from components.briefing import exports, templates
from components.workspace import Workspace


def _bomb() -> bytes:
    with (
        zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
        file.open("ppt/presentation.xml", "w") as part,
    ):
        part.writelines([bytes(1_000_000)] * 500)
    return output.getvalue()


def _refuse(master: bytes) -> None:
    with suppress(engine.MacroscapeError):
        exports.check("pptx", master)
        raise AssertionError("The master was accepted.")


def run() -> Iterator[Result]:
    ten = templates.from_template("great-recession", Workspace(engine.load("us")).scene({}))
    one = ten.holding(ten.shown[1:2])
    times = {
        suffix: [seconds(partial(exports.export, briefing, suffix), 3) for briefing in (ten, one)]
        for suffix in ("pdf", "pptx")
    }
    count, (pdf, pptx) = len(ten.shown), times.values()
    yield slower(f"PDF of {count} slides, against one", pdf[0], pdf[1], most=3)
    # With no browser to start, PowerPoint's time goes with its slides, so the PDF is its yardstick.
    yield slower(f"PowerPoint of {count} slides, against one", pptx[0], pptx[1])
    yield slower(f"PowerPoint of {count} slides, against their PDF", pptx[0], pdf[0], most=1)
    refusal = seconds(partial(_refuse, _bomb()), 3)
    yield slower(
        "Refusing a 500 MB zip bomb, against exporting one slide", refusal, pptx[1], most=1
    )
