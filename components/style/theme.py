"""Colours and type, for the pages, the charts and the exports alike."""

from importlib.resources import files
from pathlib import Path

# A wheel carries the assets inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).parent.parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"
PLOTLY_JS = Path(str(files("plotly") / "package_data" / "plotly.min.js"))

FONT = 'Inter, "Segoe UI", -apple-system, "Helvetica Neue", Arial, sans-serif'

INK = "#16233a"
MUTED = "#566275"
GREY = "#8793a5"
RULE = "#d9dee6"
GRID = "#edf0f4"
WASH = "#f5f7fa"
RECESSION = "#e4e7ec"
NAVY = "#0f2f5c"
BLUE = "#1c5496"
ORANGE = "#c8560a"
RUST = "#b84c05"  # orange that is dark enough for text
PURPLE = "#7146a6"
TEAL = "#0b7a75"
ALERT = "#a62b1f"
CAUTION = "#7a5200"

# From the widest highest-density region to the narrowest.
BLUES = ("#e1ecf8", "#c2d8f0", "#8fb7e2", "#5690cf", "#2463ab")
ORANGES = ("#fdeadb", "#fad0ac", "#f3a869", "#e37c2b", RUST)

# Scenarios differ in dash as well as in colour.
SCENARIOS = ((ORANGE, "solid"), (PURPLE, "dash"), (TEAL, "dot"))

# So do models, side by side.
MODELS = ((BLUE, "solid"), *SCENARIOS, (INK, "dashdot"), (GREY, "solid"))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def css_variables() -> str:
    """The names above as CSS custom properties, such as `--ink`."""
    named = {
        name.lower(): v for name, v in globals().items() if name.isupper() and isinstance(v, str)
    }
    return ":root{" + "".join(f"--{name}:{value};" for name, value in named.items()) + "}"
