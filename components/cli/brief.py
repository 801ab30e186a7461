"""`macroscape brief`: a briefing from a file or a template, exported."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from components.cli.judgement import BaselineFile, Tables
from components.cli.printing import progress_bar, warn
from components.cli.setup import Setup, with_setup
from engine import MacroscapeError
from engine.core.files import check_writable, read_bytes, write_atomically
from engine.data import cautions
from engine.data.as_of import LATEST

if TYPE_CHECKING:
    from components.state.scene import Scene


@with_setup
def brief(
    setup: Setup,
    context: Context,
    output: Annotated[Path, Option(help="The file to write: .pdf, .pptx, .html, .xlsx or .json.")],
    file: Annotated[Path | None, Argument(help="A briefing file.", show_default=False)] = None,
    template: Annotated[
        str | None, Option(help="latest (the default), round or great-recession.")
    ] = None,
    title: Annotated[str | None, Option(help="The title of the first slide.")] = None,
    update: Annotated[
        bool, Option("--update", help="Bring the file's slides up to the latest data.")
    ] = False,
    theme: Annotated[
        Path | None, Option(help="A .pptx or .potx file, whose master a .pptx export takes.")
    ] = None,
    baseline: BaselineFile = None,
    scenario: Annotated[
        list[Path] | None, Option(help="A scenario file or table for the round; may be repeated.")
    ] = None,
) -> None:
    """Export a briefing."""
    # The other commands start sooner without the charts.
    from components.briefing import exports, templates
    from components.briefing.document import MOST_BYTES, Briefing
    from components.briefing.exports.deck import warnings
    from components.briefing.exports.powerpoint import archive
    from components.state.rounds import MODEL
    from components.workspace import Workspace

    suffix = output.suffix.removeprefix(".").lower()
    master = read_bytes(theme, archive.MOST_BYTES) if theme else None
    exports.check(suffix, master)
    check_writable(output)
    if theme and output.exists() and output.samefile(theme):
        raise MacroscapeError("The export would overwrite the master. Choose another --output.")
    if file and template:
        raise MacroscapeError("Give a briefing file or --template, not both.")
    if (baseline or scenario) and template != "round":
        raise MacroscapeError("A baseline and scenarios are for a round. Add --template round.")
    if file and not update and setup != Setup():
        raise MacroscapeError(
            "A briefing file carries its own data and model. Leave those options out, or add "
            "--update to use newer data."
        )
    briefing = Briefing.parse(read_bytes(file, MOST_BYTES)) if file else None
    data = None
    if briefing is None:
        named = (source := context.get_parameter_source("model")) and source.name != "DEFAULT"
        setup = replace(setup, model=MODEL) if template == "round" and not named else setup
        data = setup.load()
        setup.check(data)
        with progress_bar("Writing the slides") as progress:
            workspace = Workspace(data, setup.params())
            scene = _judged(workspace.scene({}), baseline, scenario or [])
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


def _judged(scene: "Scene", baseline: Path | None, scenarios: list[Path]) -> "Scene":
    """The scene with the staff's baseline and scenarios, read against the round's forecast."""
    from components.state.view import MOST_SCENARIOS

    if len(scenarios) > MOST_SCENARIOS:
        raise MacroscapeError(f"At most {MOST_SCENARIOS} scenarios fit a slide. Leave some out.")
    if not (baseline or scenarios):
        return scene
    scene = scene.but(as_of=LATEST)
    tables = Tables(None, None, scene.origin)
    forecast = tables.centred(scene.baseline, baseline, None)
    stories = tuple(tables.scenario(file, forecast).to_dict() for file in scenarios)
    staff = getattr(forecast, "staff", None)
    return scene.but(baseline=staff and staff.to_dict(), scenarios=stories)
