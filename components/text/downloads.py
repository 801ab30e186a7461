"""What became of downloads, in as few lines as say it all."""

from collections import defaultdict
from collections.abc import Iterable

from engine.data.sources.countries import COUNTRIES, country_of

MOST_KEYS = 4


def grouped(messages: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each feed and its message, but one for many feeds that have the same to say."""
    keys: dict[str, list[str]] = defaultdict(list)
    for key, message in messages:
        keys[message].append(key)
    lines = []
    for message, own in keys.items():
        if len(own) > MOST_KEYS and all(map(country_of, own)):
            titles = [*dict.fromkeys(c.title for key in own if (c := country_of(key)))]
            who = "every country" if len(titles) == len(COUNTRIES) else ", ".join(titles)
            lines.append(f"{len(own)} series ({who}): {message}")
        else:
            lines += [f"{key}: {message}" for key in own]
    return lines
