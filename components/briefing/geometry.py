"""Where the parts of a slide stand, on the screen and in every export."""

from typing import NamedTuple

WIDTH, HEIGHT = 1280, 720


class Box(NamedTuple):
    """In pixels of a slide. `size` is that of its type, which shrinks if the words overflow."""

    left: int
    top: int
    width: int
    height: int
    size: float


_USUAL = {
    "title": Box(56, 38, 1168, 80, 30),
    "caption": Box(56, 130, 1168, 28, 17),
    "figure": Box(52, 162, 828, 494, 18.5),
    "text": Box(912, 166, 312, 486, 19),
    "source": Box(56, 668, 1112, 36, 12.5),
    "number": Box(1180, 668, 44, 20, 12.5),
}
LAYOUTS = {
    "usual": _USUAL,
    "wide": _USUAL | {"figure": Box(52, 162, 1176, 494, 18.5), "text": Box(0, 0, 0, 0, 19)},
    "cover": {
        "figure": Box(660, 40, 600, 610, 18.5),
        "title": Box(72, 190, 580, 240, 46),
        "text": Box(72, 450, 580, 170, 22),
        "source": Box(72, 668, 1136, 36, 12.5),
    },
}


def layout_of(chart: str, text: str) -> str:
    return "cover" if chart == "cover" else "usual" if text.strip() else "wide"


def css() -> str:
    """Rules in hundredths of a slide's width, so that a slide looks the same at any size."""

    def share(pixels: float) -> str:
        return f"{100 * pixels / WIDTH:.4f}cqw"

    return "".join(
        f".slide.{layout}>.{part}{{left:{share(box.left)};top:{share(box.top)};"
        f"width:{share(box.width)};height:{share(box.height)};--size:{share(box.size)}}}"
        for layout, boxes in LAYOUTS.items()
        for part, box in boxes.items()
    )
