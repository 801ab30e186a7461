"""What the parts of a slide share: rectangles, words, and the XML that holds them."""

import html
import re
import unicodedata
from typing import Any, NamedTuple

from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls

EMU = 12_700  # in a point
LEADING = 1.2

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def sized(cls, left: float, top: float, width: float, height: float) -> "Rect":
        return cls(left, top, left + width, top + height)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def area(self) -> float:
        return max(self.width, 0) * max(self.height, 0)

    @property
    def emu(self) -> list[int]:
        """Left, top, width and height, as the file has them."""
        sizes = (self.left, self.top, max(self.width, 0), max(self.height, 0))
        return [round(EMU * size) for size in sizes]

    def inset(self, left: float, top: float, right: float, bottom: float) -> "Rect":
        return Rect(self.left + left, self.top + top, self.right - right, self.bottom - bottom)

    def within(self, other: "Rect") -> "Rect":
        return Rect(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def clear_of(self, other: "Rect") -> "Rect":
        """The largest part that lies wholly to one side of `other`."""
        if not self.within(other).area:
            return self
        sides = (
            self._replace(left=other.right), self._replace(top=other.bottom),
            self._replace(right=other.left), self._replace(bottom=other.top),
        )  # fmt: skip
        return max(sides, key=lambda side: side.area)


def element(xml: str) -> Any:
    """One element, from XML that uses the usual prefixes."""
    return parse_xml(re.sub(r"^<[\w:]+", rf"\g<0> {nsdecls('a', 'p', 'r')}", xml, count=1))


def printable(text: str) -> str:
    """XML cannot hold control characters."""
    return _UNPRINTABLE.sub("", text)


def escaped(text: str) -> str:
    return html.escape(printable(text))


def unmarked(text: str) -> str:
    """A figure's text as it reads: the inverse of `parts.plain`, with its line breaks."""
    return printable(html.unescape(re.sub("<[^>]*>", "", str(text).replace("<br>", "\n"))))


def ems(text: str) -> float:
    """About how wide the longest line is, in units of the type's size."""

    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "%MWmw—→":
            return 1
        return 0.3 if letter in " .,:;'’iljtf()-" else 0.7 if letter.isupper() else 0.56

    return max(sum(map(width, line)) for line in text.split("\n"))


def lines(text: str, room: float) -> int:
    """How many lines the text takes when it wraps at `room` ems."""
    count, room = 0, max(room, 1)
    for paragraph in text.split("\n"):
        count, used = count + 1, 0.0
        for width in map(ems, paragraph.split(" ")):
            if used and used + width > room:
                count, used = count + 1, 0
            count += int(width // room)
            used += width % room + 0.3
    return count


def hundredths(size: float) -> int:
    """A size of type as the file has it: in half points, and within its limits."""
    return min(max(50 * int(2 * size + 0.01), 100), 400_000)
