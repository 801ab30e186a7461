"""Macroscape's colours, restated in a theme's own, so that they follow a change of theme."""

import colorsys
import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from components.briefing.exports.powerpoint.markup import EMU, hundredths
from components.style import theme

HUES = (theme.BLUE, theme.ORANGE, theme.PURPLE, theme.TEAL)  # in the order of a theme's accents
DASHES = {"dot": "sysDot", "dash": "dash", "dashdot": "dashDot", "longdash": "lgDash"}
NO_FILL = "<a:noFill/>"


class Colour(NamedTuple):
    """Red, green and blue from 0 to 1, and the colour's `name` in the theme if it has one."""

    rgb: tuple[float, ...]
    name: str = ""

    @classmethod
    def of(cls, code: str, name: str = "") -> "Colour":
        digits = code.removeprefix("#")
        digits = "".join(2 * digit for digit in digits) if len(digits) == 3 else digits
        return cls(tuple(byte / 255 for byte in bytes.fromhex(digits)), name)

    @property
    def hls(self) -> tuple[float, float, float]:
        return colorsys.rgb_to_hls(*self.rgb)

    @property
    def code(self) -> str:
        return bytes(round(255 * part) for part in self.rgb).hex().upper()

    def contrast(self, other: "Colour") -> float:
        """About the WCAG ratio: from 1 for equals to 21 for black and white."""
        dim, bright = sorted(
            0.05 + sum(w * part**2.2 for w, part in zip((0.21, 0.72, 0.07), c.rgb, strict=True))
            for c in (self, other)
        )
        return bright / dim

    def xml(self, changes: str = "") -> str:
        tag = "a:schemeClr" if self.name else "a:srgbClr"
        return f'<{tag} val="{self.name or self.code}">{changes}</{tag}>'


def parse(css: str) -> tuple[Colour, float]:
    """A figure's colour, and its opacity."""
    if css.startswith("#"):
        return Colour.of(css), 1
    numbers = [float(number) for number in re.findall(r"[\d.]+", css)]
    return Colour(tuple(number / 255 for number in numbers[:3])), [*numbers, 1][3]


def _percent(tag: str, share: float) -> str:
    return "" if share == 1 else f'<a:{tag} val="{round(100_000 * share)}"/>'


@dataclass(frozen=True)
class Palette:
    """`accents` stand for the `HUES`, `ink` for black and the greys, and `ground` for white."""

    ground: Colour
    ink: Colour
    accents: tuple[Colour, ...]

    @classmethod
    def choose(cls, ground: Colour, ink: Colour, offered: list[Colour]) -> "Palette":
        """The accents in their order, but last those that would be lost or be mistaken."""
        accents: list[Colour] = []
        offered = offered + [Colour.of(hue) for hue in HUES]

        def faults(colour: Colour) -> tuple[bool, ...]:
            nearest = min((math.dist(colour.rgb, a.rgb) for a in accents), default=1)
            return colour.contrast(ground) < 1.5, nearest < 0.1, not colour.name, nearest < 0.3

        for _ in HUES:
            accents.append(min(offered, key=faults))
        return cls(ground, ink, tuple(accents))

    def in_own_hues(self) -> "Palette":
        return replace(self, accents=tuple(Colour.of(hue) for hue in HUES))

    def _shade(self, base: Colour, strength: float, vivid: float = 1) -> str:
        """The changes that take `base` so far from the ground's lightness towards its own,
        with a saturation of at most `vivid`."""
        own, ground = base.hls[1], self.ground.hls[1]
        wanted = min(max(ground + strength * (own - ground), 0), 1)
        if abs(wanted - own) < 0.005:
            return ""
        # Lightness alone would turn a deep colour's tints garish, so they are dulled too.
        pairs = zip(self.ground.rgb, base.rgb, strict=True)
        mixed = Colour(tuple(g + min(strength, 1) * (b - g) for g, b in pairs)).hls[2]
        dulled = _percent("satMod", min(min(1.2 * mixed, vivid) / (base.hls[2] or 1), 1))
        if wanted < own:
            return dulled + _percent("lumMod", wanted / own)
        kept = (1 - wanted) / (1 - own)
        return (
            dulled + _percent("lumMod", kept) + f'<a:lumOff val="{round(100_000 * (1 - kept))}"/>'
        )

    def _restated(self, css: str, opacity: float) -> str:
        colour, own = parse(css)
        (hue, light, saturation), opacity = colour.hls, opacity * own
        alpha = _percent("alpha", opacity)
        if light == 1:
            return self.ground.xml(alpha)
        if colour == Colour.of(theme.INK):
            return self.ink.xml(alpha)
        if saturation < 0.35:
            strength = min(1, (1 - light) / (1 - Colour.of(theme.INK).hls[1]))
            if strength < 0.2:  # a wash, which lets any background through
                return self.ink.xml(_percent("alpha", opacity * strength))
            return self.ink.xml(self._shade(self.ink, strength, saturation) + alpha)
        for code, accent in zip(HUES, self.accents, strict=True):
            family, full, _ = Colour.of(code).hls
            if abs(hue - family) < 12 / 360:
                return accent.xml(self._shade(accent, (1 - light) / (1 - full)) + alpha)
        return colour.xml(alpha)

    def fill(self, css: str | None, opacity: float = 1) -> str:
        return f"<a:solidFill>{self._restated(css, opacity)}</a:solidFill>" if css else NO_FILL

    def line(self, css: str | None, width: float, dash: str = "solid", opacity: float = 1) -> str:
        if not (css and width):
            return f"<a:ln>{NO_FILL}</a:ln>"
        dashes = f'<a:prstDash val="{DASHES.get(dash, "solid")}"/>'
        return f'<a:ln w="{round(EMU * width)}">{self.fill(css, opacity)}{dashes}<a:round/></a:ln>'

    def font(self, tag: str, css: str, size: float, bold: bool = False) -> str:
        """The face is left to the theme."""
        return f'<a:{tag} sz="{hundredths(size)}" b="{bold:d}">{self.fill(css)}</a:{tag}>'
