"""Buttons that need the server. An action reads a request, and tells the page what to do next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from components.pages.page import Page, Params
from components.state.scene import Scene
from components.workspace import Workspace
from engine import MacroscapeError
from engine.core.errors import explain
from engine.core.files import too_large


@dataclass(frozen=True)
class Reply:
    """`go` changes the view, `texts` fills slots, `job` is followed to its own reply, and
    `download` is an address to fetch. `refresh` draws the page again."""

    go: Mapping[str, Any] | None = None
    notice: str = ""
    texts: Mapping[str, str] | None = None
    job: str = ""
    download: str = ""
    refresh: bool = False


@dataclass(frozen=True)
class Request:
    """`values` are the button's own, with those of the form around it."""

    workspace: Workspace
    page: Page
    params: Params
    values: Mapping[str, Any]
    stream: Any = None
    size: int = 0

    @cached_property
    def scene(self) -> Scene:
        return self.page.scene(self.workspace, self.params)

    def read(self, form: "type[Form]") -> Any:
        try:
            return form.model_validate(self.values)
        except ValidationError as error:
            raise explain(error) from None

    def upload(self, limit: int) -> bytes:
        """The file that came with the request, refused by its stated size before it is read."""
        if self.size > limit:
            raise too_large("The file", limit)
        if not self.size:
            raise MacroscapeError("The file is empty. Choose another.")
        return bytes(self.stream.read(self.size))


class Form(BaseModel, allow_inf_nan=False):
    """The values that an action takes."""


Action: TypeAlias = Callable[[Request], Reply]
ACTIONS: dict[str, Action] = {}


def action(function: Action) -> Action:
    ACTIONS[function.__name__] = function
    return function
