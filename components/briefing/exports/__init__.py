"""A briefing as a file. Every format draws on the same charts as the screen."""

from components.briefing.document import Briefing
from components.briefing.exports.deck import draw
from engine.core.errors import unknown
from engine.core.parallel import Progress

FORMATS = {
    "pdf": ("PDF", "Vector charts and real text"),
    "pptx": ("PowerPoint", "Editable titles, text, tables and notes"),
    "html": ("Web page", "One file that works offline, with a date slider"),
    "xlsx": ("Workbook", "Every chart’s numbers, and where they come from"),
    "json": ("Briefing file", "With its data, for a colleague to open"),
}


def check(suffix: str) -> None:
    """Refuse, before any work is done, a format that cannot be made here."""
    if suffix not in FORMATS:
        raise unknown("export format", suffix, FORMATS)
    if suffix in ("pdf", "pptx"):
        from components.briefing.exports.pdf import find_browser

        find_browser()


def export(briefing: Briefing, suffix: str, progress: Progress = lambda done, total: None) -> bytes:
    check(suffix)
    if suffix == "json":
        return briefing.holding(briefing.shown).to_bytes()
    # The writers' libraries take a while to import, which start-up should not wait for.
    from components.briefing.exports import html, pdf, powerpoint, workbook

    writer = {"pdf": pdf, "pptx": powerpoint, "html": html, "xlsx": workbook}[suffix]
    steps = 2 * len(briefing.shown)  # drawing each slide, then writing it
    deck = draw(briefing, lambda done, total: progress(done, steps))
    content: bytes = writer.write(deck, lambda done, total: progress(total + done, steps))
    return content
