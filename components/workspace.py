"""What a server was started with, and the way from a URL's parameters to a scene."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from components.briefing.repository import BriefingRepository
from components.briefing.rolling import after
from components.runtime.jobs import person
from components.state.countries import ALL, as_peer, comparable, with_peers
from components.state.scene import Scene, scene_of
from components.state.view import View, token_of
from components.storage import uploads
from engine import Dataset, MacroscapeError
from engine.core.errors import blame, quote
from engine.core.files import data_folder, personal_folder
from engine.data import open_dataset, saved_names
from engine.data.listing import country_name
from engine.data.sources.country_data import held_countries


@dataclass(frozen=True)
class Workspace:
    """`defaults` are parameters that hold wherever the URL does not set them.

    Where `data` is a named or saved dataset just as it is held, `followed` is its name, and a
    refresh of it shows without a restart.
    """

    data: Dataset
    defaults: Mapping[str, str] = field(default_factory=dict)
    followed: str = field(init=False, default="")

    def __post_init__(self) -> None:
        with suppress(MacroscapeError):
            if open_dataset(self.data.name, self.folder).digest == self.data.digest:
                object.__setattr__(self, "followed", self.data.name)

    @property
    def folder(self) -> Path:
        """The saved work of whoever is asking."""
        return personal_folder(person.get()) if person.get() else data_folder()

    @property
    def briefings(self) -> BriefingRepository:
        return BriefingRepository(self.folder)

    def latest(self, kept: Dataset) -> Dataset:
        """Today's version of data that a briefing has kept."""
        held = self.dataset("" if kept.name == self.data.name else kept.name)
        held = held if held.names == kept.names else held.select(kept.names)
        peers = tuple(as_peer(self.dataset(peer.name)) for peer in kept.peers)
        return with_peers(held, peers) if peers else held

    def scene(self, params: Mapping[str, str]) -> Scene:
        defaults = dict(self.defaults)
        if params.get("model", defaults.get("model")) != defaults.get("model"):
            defaults = {k: v for k, v in defaults.items() if k in View.model_fields}
        view = View.parse({**defaults, **params})
        data = self.dataset(view.data)
        with blame("since"):
            if last := self.briefings.dataset(view.since):
                data, view = after(last, data), view.but(since="")
        return scene_of(data, view.but(outside=self._outside(view)) if view.outside else view)

    def _outside(self, view: View) -> str:
        """The forecasts that a link names by their hash: this person's upload, or a slide's."""
        with suppress(MacroscapeError):
            return uploads.fetch(self.folder, view.outside).decode(errors="replace")
        with suppress(MacroscapeError):
            for slide in self.briefings.open(view.briefing).slides:
                if token_of(slide.outside) == view.outside:
                    return slide.outside
        raise MacroscapeError(
            "The link names forecasts that are not held for you. Upload their file under Models, "
            "Track record.",
            "outside",
        )

    def dataset(self, name: str) -> Dataset:
        """A browser chooses among datasets by name; it can never name a file."""
        if not (name or self.followed):
            return self.data
        try:
            return self.briefings.dataset(name) or open_dataset(name or self.followed, self.folder)
        except MacroscapeError as error:
            if name:
                raise MacroscapeError(str(error), "data") from None
            return self.data

    def peers_of(self, data: Dataset) -> list[Dataset]:
        """The other economies that are loaded, and can be compared with this one."""
        folder, found = self.folder, []
        countries = [country_name(country, folder) for country in held_countries(folder)]
        for name in dict.fromkeys(["us", "euro-area", *countries, *saved_names(folder)]):
            with suppress(MacroscapeError):
                found.append(open_dataset(name, folder))
        others = (one for one in found if one.name != data.name and comparable(one))
        return sorted(others, key=lambda one: one.title.casefold()) if comparable(data) else []

    def compared(self, scene: Scene) -> Scene:
        """The scene with the countries that its view names. A briefing's data bring their own."""
        chosen = scene.view.countries
        if not chosen or scene.source.peers:
            return scene
        if chosen == ALL:
            peers = self.peers_of(scene.source)
        else:
            with blame("countries"):
                peers = [open_dataset(unquote(name), self.folder) for name in chosen.split(",")]
        if unlike := [data for data in (scene.source, *peers) if peers and not comparable(data)]:
            raise MacroscapeError(
                f"{quote(unlike[0].title)} has no quarterly growth of output to compare. "
                "Choose other data.",
                "countries",
            )
        others = dict.fromkeys(as_peer(one) for one in peers if one.name != scene.source.name)
        return scene_of(with_peers(scene.source, tuple(others)), scene.view)
