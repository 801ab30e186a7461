"""The one error that a user's mistake raises, and helpers that word it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from pydantic import ValidationError


class MacroscapeError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy.

    Parameters
    ----------
    message : str
    field : str
        The dotted path of the input at fault, so that a page can put the message beside it.

    Examples
    --------
    >>> try:
    ...     engine.fit(data, bandwidth=-1)
    ... except engine.MacroscapeError as error:
    ...     error.field
    'bandwidth'
    """

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


def quote(text: object) -> str:
    """A user's text, cut to a length that fits in a message."""
    shown = str(text)
    return f"'{shown[:40]}…'" if len(shown) > 40 else f"'{shown}'"


def unknown(what: str, name: object, choices: Iterable[str], field: str = "") -> MacroscapeError:
    """An error that lists the valid choices, and suggests the nearest."""
    options = list(choices)
    close = get_close_matches(str(name).lower()[:80], options, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    shown = ", ".join(options[:40]) + (f" and {len(options) - 40} more" if options[40:] else "")
    return MacroscapeError(f"There is no {what} {quote(name)}.{hint} Choose from: {shown}.", field)


def explain(error: ValidationError, tag_at: int | None = None) -> MacroscapeError:
    """The first of pydantic's complaints as a sentence. `tag_at` is a union's tag in its path."""
    first = error.errors()[0]
    path = [str(part) for i, part in enumerate(first["loc"]) if i != tag_at]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, MacroscapeError):
        return MacroscapeError(str(cause), ".".join(filter(None, [*path, cause.field])))
    name = next((quote(part) for part in reversed(path) if not part.isdigit()), "The value")
    if first["type"] == "missing" or first["input"] in (None, ""):
        message = f"{name} is missing. Give it a value."
    elif first["type"] == "extra_forbidden":
        message = f"{name} is not a field here. Check its spelling, or remove it."
    else:
        rule = first["msg"].split(", unable to")[0].replace("Input should", "should")
        joint = " " if rule.startswith("should") else ": "
        message = f"{name}{joint}{rule}, but it is {quote(first['input'])}."
    return MacroscapeError(message, ".".join(path))


@contextmanager
def blame(field: str) -> Iterator[None]:
    """Put `field` in front of the path of any user's error raised inside."""
    try:
        yield
    except MacroscapeError as error:
        error.field = ".".join(filter(None, [field, error.field]))
        raise
