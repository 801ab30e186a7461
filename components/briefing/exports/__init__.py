"""A briefing as a file. Every format draws on the same charts as the screen."""

from collections.abc import Callable
from functools import partial

from components.briefing.document import Briefing
from components.briefing.exports.deck import Deck, draw
from engine.core.errors import MacroscapeError, unknown
from engine.core.parallel import Progress

FORMATS = {
    "pdf": ("PDF", "Vector charts and real text"),
    "pptx": ("PowerPoint", "Charts, tables and words that you can edit"),
    "html": ("Web page", "One file that works offline, with a date slider"),
    "xlsx": ("Workbook", "Every chart’s numbers, and where they come from"),
    "json": ("Briefing file", "With its data, for a colleague to open"),
}


def check(suffix: str, master: bytes | None = None) -> None:
    """Refuse, before any work is done, a format that cannot be made here, or an unfit master."""
    if suffix not in FORMATS:
        raise unknown("export format", suffix, FORMATS)
    if master is not None:
        if suffix != "pptx":
            raise MacroscapeError(
                "A master is for PowerPoint alone. Export .pptx, or leave it out."
            )
        from components.briefing.exports.powerpoint.master import read

        read(master)
    if suffix == "pdf":
        from components.briefing.exports.pdf import find_browser

        find_browser()


def export(
    briefing: Briefing,
    suffix: str,
    progress: Progress = lambda done, total: None,
    master: bytes | None = None,
) -> bytes:
    """The content of the file.

    Parameters
    ----------
    suffix : str
        One of `FORMATS`.
    master : bytes, optional
        A .pptx or .potx file, whose layouts, fonts, colours and size a PowerPoint export takes.
    """
    check(suffix, master)
    if suffix == "json":
        return briefing.holding(briefing.shown).to_bytes()
    # The writers' libraries take a while to import, which start-up should not wait for.
    from components.briefing.exports import html, pdf, workbook
    from components.briefing.exports.powerpoint import writer

    writers: dict[str, Callable[[Deck, Progress], bytes]] = {
        "pdf": pdf.write,
        "pptx": partial(writer.write, theme_file=master),
        "html": html.write,
        "xlsx": workbook.write,
    }
    steps = 2 * len(briefing.shown)  # drawing each slide, then writing it
    deck = draw(briefing, lambda done, total: progress(done, steps))
    return writers[suffix](deck, lambda done, total: progress(total + done, steps))
