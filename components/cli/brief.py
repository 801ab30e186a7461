"""`macroscape brief`: a briefing from a file or a template, exported."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from components.cli.printing import progress_bar, warn
from components.cli.setup import Setup, with_setup
from engine import MacroscapeError
from engine.core.files import check_writable, read_bytes, write_atomically
from engine.data import cautions


@with_setup
def brief(
    setup: Setup,
    output: Annotated[Path, Option(help="The file to write: .pdf, .pptx, .html, .xlsx or .json.")],
    file: Annotated[Path | None, Argument(help="A briefing file.", show_default=False)] = None,
    template: Annotated[
        str | None, Option(help="latest (the default) or great-recession, in place of a file.")
    ] = None,
    title: Annotated[str | None, Option(help="The title of the first slide.")] = None,
    update: Annotated[
        bool, Option("--update", help="Bring the file's slides up to the latest data.")
    ] = False,
    theme: Annotated[
        Path | None, Option(help="A .pptx or .potx file, whose master a .pptx export takes.")
    ] = None,
) -> None:
    """Export a briefing."""
    # The other commands start sooner without the charts.
    from components.briefing import exports, templates
    from components.briefing.document import MOST_BYTES, Briefing
    from components.briefing.exports.deck import warnings
    from components.briefing.exports.powerpoint import archive
    from components.workspace import Workspace

    suffix = output.suffix.removeprefix(".").lower()
    master = read_bytes(theme, archive.MOST_BYTES) if theme else None
    exports.check(suffix, master)
    check_writable(output)
    if theme and output.exists() and output.samefile(theme):
        raise MacroscapeError("The export would overwrite the master. Choose another --output.")
    if file and template:
        raise MacroscapeError("Give a briefing file or --template, not both.")
    if file and not update and setup != Setup():
        raise MacroscapeError(
            "A briefing file carries its own data and model. Leave those options out, or add "
            "--update to use newer data."
        )
    briefing = Briefing.parse(read_bytes(file, MOST_BYTES)) if file else None
    data = None
    if briefing is None:
        data = setup.load()
        setup.check(data)
        with progress_bar("Writing the slides") as progress:
            scene = Workspace(data, setup.params()).scene({})
            briefing = templates.from_template(template or "latest", scene, progress)
    elif update:
        data = setup.load()
        with progress_bar("Updating the slides") as progress:
            briefing, remarks = templates.updated(briefing, Workspace(data).latest, progress)
        warn(remarks)
    if title is not None:
        briefing = briefing.retitled(title)
    with progress_bar("Exporting") as progress:
        write_atomically(output, exports.export(briefing, suffix, progress, master))
    warn(warnings(briefing), said=cautions(data) if data else ())
    print(f"Wrote {output}.", file=sys.stderr)
