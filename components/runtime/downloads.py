"""Files that a job has made, held in the cache until their maker's browser fetches them."""

import secrets

from components.runtime.cache import key_of, recall, remember
from components.runtime.jobs import person
from engine import MacroscapeError

LIFETIME = 900  # seconds


def offer(name: str, content: bytes) -> str:
    """The address of the file."""
    token = secrets.token_hex(16)
    remember(key_of("file", person.get(), token), (name, content), LIFETIME)
    return f"api/file/{token}"


def fetch(token: str) -> tuple[str, bytes]:
    found: tuple[str, bytes] | None = recall(key_of("file", person.get(), token))
    if found is None:
        raise MacroscapeError("The file has expired. Export it again.")
    return found
