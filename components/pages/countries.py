"""Countries on the pages: the picker on Data, and the comparison on History."""

from collections.abc import Sequence
from typing import Any

from dash import html

from components.pages import widgets
from components.pages.actions import Form, Reply, Request, action
from components.pages.data_actions import switch_to
from components.runtime import jobs
from components.state.countries import ALL, comparable
from components.state.scene import Scene
from components.text.downloads import grouped
from components.workspace import Workspace
from engine import data as datasets
from engine.core.errors import unknown
from engine.core.parallel import Progress
from engine.data.listing import country_name
from engine.data.sources.countries import COUNTRIES, EVERY_COUNTRY, Country, find_country
from engine.data.sources.country_data import held_countries, missing_keys
from engine.data.sources.publishers import FEEDS


def picker(workspace: Workspace, scene: Scene, in_use: str, asked: str) -> list[Any]:
    """A country that is held is put in use at once. Any other is `asked` about first."""
    folder = workspace.folder
    held, wanted = held_countries(folder), find_country(asked)
    wanted = None if wanted in held else wanted
    lacking = [country for country in COUNTRIES.values() if country not in held]
    options: list[widgets.Option] = [("", "Choose a country…", {"country": None})]
    options += [
        (c.name, c.title, switch_to(country_name(c, folder)) | {"country": None}) for c in held
    ]
    options += [(c.name, c.title) for c in lacking]
    groups = [
        (label, len(own)) for label, own in (("Ready", held), ("To download", lacking)) if own
    ]
    used = next((c for c in held if country_name(c, folder) == scene.source.name and in_use), None)
    menu = widgets.Custom(
        "Select", param="country", label="Country", value=used.name if used else "",
        options=options, groups=groups,
    )  # fmt: skip
    row = [html.H2("Another country"), menu]
    if wanted:
        row.append(widgets.act("Download", "get_country", {"name": wanted.name}, "primary"))
    hint = f"The OECD’s growth and the ECB’s stress index, for {len(COUNTRIES)} countries."
    return [
        html.Div(row, className="row unbroken"),
        widgets.text("country-fault", "p", "error lines", role="alert") if wanted else None,
        _by_hand(wanted, missing_keys(wanted, folder))
        if wanted
        else html.P(hint, className="muted"),
    ]


def _by_hand(country: Country, keys: Sequence[str]) -> Any:
    names = dict(zip(country.keys, ("the OECD’s growth", "the ECB’s stress index"), strict=True))
    first, *rest = (
        html.A(names[key], href=FEEDS[key].address, target="_blank", rel="noreferrer")
        for key in keys
    )
    files = [first, " and ", *rest] if rest else [first]
    end = f" on another computer, and drop {'both files' if rest else 'the file'} here."
    return html.P(["No connection? Save ", *files, end], className="muted")


class _Named(Form):
    name: str


@action
def get_country(request: Request) -> Reply:
    name, folder = request.read(_Named).name, request.workspace.folder
    if not (country := find_country(name)):
        raise unknown("country", name, COUNTRIES)

    def work(progress: Progress) -> Reply:
        results = datasets.refresh([country.name], progress=progress, folder=folder)
        if faults := grouped((one.key, one.message) for one in results if not one.ok):
            return Reply(texts={"country-fault": "\n".join(faults)}, refresh=True)
        return Reply(
            go=switch_to(country_name(country, folder)) | {"country": None},
            notice=f"Downloaded {country.title}. Every page now uses it.",
        )

    return Reply(texts={"country-fault": ""}, job=jobs.start(f"Downloading {country.title}", work))


@action
def remove_download(request: Request) -> Reply:
    name, folder = request.read(_Named).name, request.workspace.folder
    country = find_country(name)
    removed = datasets.remove_downloads([name], folder)
    in_use = country and removed and find_country(request.params.get("data", "")) == country
    notice = "Removed." if removed else "That download is the server’s, and only it can remove it."
    return Reply(go=switch_to("") if in_use else None, notice=notice, refresh=True)


def chooser(workspace: Workspace, scene: Scene) -> list[Any]:
    """All that are loaded, or else a chip for each that was chosen and a menu of the rest."""
    loaded = {data.name: data.title for data in workspace.peers_of(scene.source)}
    if not loaded:
        return []
    chosen = [] if scene.view.countries == ALL else [data.name for data in scene.source.peers]
    chips = [
        widgets.go(
            f"{loaded[name]} ✕",
            {"countries": _listed([other for other in chosen if other != name])},
            "chip",
            **widgets.aria(label=f"Remove {loaded[name]}"),
        )
        for name in chosen
        if name in loaded
    ]
    options: list[widgets.Option] = [("", "Add a country…" if chosen else "All that are loaded")]
    options += [(ALL, "All that are loaded", {"countries": ALL})] * bool(chosen)
    options += [
        (name, title, {"countries": _listed([*chosen, name])})
        for name, title in loaded.items()
        if name not in chosen
    ]
    menu = widgets.select("another", "Compare with", "", options)
    return [widgets.field("With", html.Div([*chips, menu], className="row"))]


def _listed(names: Sequence[str]) -> str:
    return ",".join(name.replace("%", "%25").replace(",", "%2C") for name in names) or ALL


def body(workspace: Workspace, scene: Scene) -> list[Any]:
    rows = 1 + len(scene.source.peers)
    height = max(37, 7 + 1.1 * rows)
    shown = [
        widgets.card(scene, "countries", titled=False, height=height),
        widgets.text("text:countries", "p", "muted"),
    ]
    if not comparable(scene.source):
        why = "Countries are compared on quarterly growth of output, which these data are not."
        button = widgets.go("Use the United States", switch_to("us") | {"countries": ALL})
    elif not held_countries(workspace.folder):
        why = f"{len(COUNTRIES)} European countries can be added, from the OECD and the ECB."
        button = widgets.act("Download them", "refresh_data", {"names": [EVERY_COUNTRY]})
    else:
        return shown
    faults = widgets.text("download-faults", "p", "error lines", role="alert")
    return [html.Div([html.Span(why), button], className="row"), faults, *shown]
