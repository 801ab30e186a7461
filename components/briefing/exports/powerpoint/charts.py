"""A native chart: its XML, and the workbook that opens behind it."""

import datetime
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xlsxwriter
from pptx.oxml.ns import nsdecls
from xlsxwriter.utility import xl_col_to_name

from components.briefing.exports.powerpoint.markup import Rect, escaped, unmarked
from components.briefing.exports.powerpoint.palette import NO_FILL
from components.briefing.exports.powerpoint.plots import Axis, Plot, kind
from components.briefing.exports.powerpoint.series import PLACES, Native, Series
from components.briefing.exports.powerpoint.shapes import ZERO, Pen, symbol_of
from components.style import theme
from engine.core.arrays import Floats

_BARE = f"<c:spPr>{NO_FILL}<a:ln>{NO_FILL}</a:ln></c:spPr>"
_SHOWN = ("LegendKey", "Val", "CatName", "SerName", "Percent", "BubbleSize")


def _set(**values: object) -> str:
    """Elements that hold one value each, in the order given."""
    return "".join(f'<c:{tag} val="{value}"/>' for tag, value in values.items())


def _placed(box: Rect, frame: Rect, target: str = "") -> str:
    shares = _set(
        xMode="edge", yMode="edge",
        x=(box.left - frame.left) / frame.width, y=(box.top - frame.top) / frame.height,
        w=box.width / frame.width, h=box.height / frame.height,
    )  # fmt: skip
    return f"<c:layout><c:manualLayout>{target}{shares}</c:manualLayout></c:layout>"


def _serial(day: datetime.date) -> int:
    """A day as a spreadsheet counts it."""
    return (day - datetime.date(1899, 12, 30)).days


def _present(cell: Any) -> bool:
    return isinstance(cell, str) or math.isfinite(cell)


class Sheet:
    """The workbook's columns. Adding one gives the XML that refers to it, with its values."""

    def __init__(self, rows: int) -> None:
        self.rows = rows  # of every column: LibreOffice loses a series that is shorter than others
        self.columns: list[tuple[str, Sequence[Any], str]] = []

    @staticmethod
    def _reference(place: str, cells: Sequence[Any], style: str = "") -> str:
        form = "str" if isinstance(cells[0], str) else "num"
        listed = "".join(
            f'<c:pt idx="{k}"><c:v>{escaped(str(cell))}</c:v></c:pt>'
            for k, cell in enumerate(cells)
            if _present(cell)
        )
        style = f"<c:formatCode>{style}</c:formatCode>" * (form == "num")
        cache = f"<c:{form}Cache>{style}{_set(ptCount=len(cells))}{listed}</c:{form}Cache>"
        return f"<c:{form}Ref><c:f>Sheet1!{place}</c:f>{cache}</c:{form}Ref>"

    def column(self, heading: str, cells: Any, style: str = "General") -> tuple[str, str]:
        """References to the new column's heading and to its cells."""
        cells = [c if isinstance(c, str) else float(f"{c:.12g}") for c in cells]
        cells += [math.nan] * (self.rows - len(cells))
        letter = xl_col_to_name(len(self.columns))
        self.columns.append((heading, cells, style))
        return (
            self._reference(f"${letter}$1", [heading]),
            self._reference(f"${letter}$2:${letter}${len(cells) + 1}", cells, style),
        )

    def to_bytes(self) -> bytes:
        """Text is written as text, so none of it is taken for a formula, a link or a number."""
        output = io.BytesIO()
        with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
            sheet = book.add_worksheet("Sheet1")
            for column, (heading, cells, style) in enumerate(self.columns):
                width = min(max(len(heading) + 2, 11), 40)
                sheet.set_column(column, column, width, book.add_format({"num_format": style}))
                for row, cell in enumerate([heading, *cells]):
                    if cell != "" and _present(cell):
                        write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                        write(row, column, cell)
        return output.getvalue()


@dataclass
class NativeChart:
    """The plot's area is pinned within the `frame`, so that shapes can be laid over it. `key` is
    the place of the legend. `xml_bytes` and `xlsx_blob` are what python-pptx asks of chart data."""

    plot: Plot
    native: Native
    pen: Pen
    frame: Rect
    key: Rect | None = None

    def _font(self, size: float, turn: str = "") -> str:
        font = self.pen.font("defRPr", {"size": size, "color": theme.MUTED})
        return f"<a:bodyPr{turn}/><a:lstStyle/><a:p><a:pPr>{font}</a:pPr>"

    def _rich(self, text: str, font: dict[str, Any], turn: str = "") -> str:
        run = f"<a:r>{self.pen.font('rPr', font)}<a:t>{escaped(text)}</a:t></a:r>"
        return f"<c:tx><c:rich><a:bodyPr{turn}/><a:lstStyle/><a:p>{run}</a:p></c:rich></c:tx>"

    def _labels(self, series: Series) -> str:
        if not (series.labels and series.trace):
            return ""
        place, font = _set(dLblPos=PLACES[series.trace["textposition"]]), series.trace["textfont"]
        whole = ' wrap="none"'
        each = "".join(
            f"<c:dLbl>{_set(idx=k)}{self._rich(text, font, whole)}{place}"
            f"{_set(**{f'show{part}': int(part == 'Val') for part in _SHOWN})}</c:dLbl>"
            for k, text in sorted(series.labels.items())
            if text and 0 <= k < len(series.values)
        )
        return f"<c:dLbls>{each}{_set(**{f'show{part}': 0 for part in _SHOWN})}</c:dLbls>"

    def _style(self, series: Series) -> str:
        trace = series.trace
        if series.form in ("area", "bar"):
            paint = f"<c:spPr>{self.pen.paint(trace)}</c:spPr>" if trace else _BARE
            return paint + _set(invertIfNegative=0) * (series.form == "bar")
        assert trace
        marker = _set(symbol="none")
        if dot := trace.get("marker"):
            size = min(max(round(self.pen.zoom * dot["size"]), 2), 72)
            paint = f"<c:spPr>{self.pen.dot(trace)}</c:spPr>"
            marker = _set(symbol=symbol_of(dot), size=size) + paint
        stroke = self.pen.stroke(trace) if kind(trace) == "lines" else f"<a:ln>{NO_FILL}</a:ln>"
        return f"<c:spPr>{stroke}</c:spPr><c:marker>{marker}</c:marker>{self._labels(series)}"

    @cached_property
    def _content(self) -> tuple[Sheet, dict[str, str]]:
        """The workbook, and the XML of the series of each form."""
        native, groups = self.native, dict[str, str]()
        sheet = Sheet(max(len(series.values) for series in native.series))
        heading = (self.plot.y if native.horizontal else self.plot.x).title
        across = sheet.column(heading, native.categories)[1] if native.categories else ""
        if native.calendar:
            across = sheet.column("First day", map(_serial, native.calendar.days), "yyyy-mm-dd")[1]
        shared: Floats = np.empty(0)
        for k, series in enumerate(native.series):
            if series.x is not None and not np.array_equal(series.x, shared, equal_nan=True):
                dates = series.trace.get("text") if series.trace else None
                if isinstance(dates, list) and len(dates) == len(series.x):
                    sheet.column("", [unmarked(date) for date in dates])
                shared, across = series.x, sheet.column(heading or "x", series.x)[1]
            name, values = sheet.column(series.name, series.values)
            x, y = ("cat", "val") if native.categories else ("xVal", "yVal")
            groups[series.form] = groups.get(series.form, "") + (
                f"<c:ser>{_set(idx=k, order=k)}<c:tx>{name}</c:tx>{self._style(series)}"
                f"<c:{x}>{across}</c:{x}><c:{y}>{values}</c:{y}>"
                f"{_set(smooth=0) * (series.form in ('line', 'scatter'))}</c:ser>"
            )
        for name, levels in native.levels:
            sheet.column(f"{name} (not plotted)", levels)
        return sheet, groups

    def _group(self, form: str, series: str) -> str:
        native, after = self.native, ""
        if form == "bar":
            grouping = "clustered" if native.clustered else "stacked"
            before = _set(barDir="bar" if native.horizontal else "col", grouping=grouping)
            gap = min(max(round(100 * (1 / native.bar_width - 1)), 0), 500)
            after = _set(gapWidth=gap, overlap=0 if native.clustered else 100)
        elif form == "scatter":
            before = _set(scatterStyle="lineMarker")
        else:
            before = _set(grouping="stacked" if form == "area" else "standard")
            after = _set(marker=1) * (form == "line")
        axes = _set(axId=1) + _set(axId=2)
        return f"<c:{form}Chart>{before}{_set(varyColors=0)}{series}{after}{axes}</c:{form}Chart>"

    def _axis(self, number: int, axis: Axis, other: Axis) -> str:
        """Axis 1 is that of the categories, or of x. An axis's line is the other's zero line."""
        native, pen, upright = self.native, self.pen, axis is self.plot.y
        categories = number == 1 and bool(native.categories)
        low, high = sorted(axis.ends)
        scale = _set(orientation="minMax" if axis.ends[0] < axis.ends[1] else "maxMin")
        scale += "" if categories else _set(max=high, min=low)
        worded = "ticktext" in axis.spec and not categories  # and so drawn as shapes
        grid = ""
        if axis.has("showgrid") and not (categories or worded):
            grid = f"<c:majorGridlines><c:spPr>{pen.rule(theme.GRID)}</c:spPr></c:majorGridlines>"
        title = ""
        if axis.title and not worded:
            turn = ' rot="-5400000" vert="horz"' * upright
            words = self._rich(axis.title, {"size": 12, "color": theme.MUTED}, turn)
            title = f"<c:title>{words}{_set(overlay=0)}</c:title>"
        zero = other.has("zeroline") and min(other.ends) <= 0 <= max(other.ends)
        ruled = axis.has("showline") or (zero and (categories or not native.categories))
        side = "low" if other.ends[0] < other.ends[1] else "high"
        code = "General" if categories else escaped(axis.number_format)
        # LibreOffice wraps labels that are held level, even those that it is told to skip.
        tag, level = "valAx", ' rot="0" vert="horz"' * (not categories or native.skip == 1)
        if categories and (calendar := native.calendar):
            tag, code = "dateAx", escaped(calendar.style)
            scale += _set(min=_serial(calendar.start))
            last = _set(auto=0, lblOffset=100, baseTimeUnit="months", majorUnit=calendar.years)
            last += _set(majorTimeUnit="years")
        elif categories:
            tag = "catAx"
            last = _set(auto=0, lblAlgn="ctr", lblOffset=100, tickLblSkip=native.skip)
            last += _set(tickMarkSkip=native.skip, noMultiLvlLbl=1)
        else:
            last = _set(crossBetween="between" if native.bar_width else "midCat")
            last += _set(majorUnit=axis.step)
        return (
            f"<c:{tag}>{_set(axId=number)}<c:scaling>{scale}</c:scaling>"
            f"{_set(delete=0, axPos='l' if upright else 'b')}{grid}{title}"
            f'<c:numFmt formatCode="{code}" sourceLinked="0"/>'
            f"{_set(majorTickMark='none', minorTickMark='none')}"
            f"{_set(tickLblPos=side if axis.labelled and not worded else 'none')}"
            f"<c:spPr>{pen.rule(ZERO if ruled else None)}</c:spPr>"
            f"<c:txPr>{self._font(11, level)}</a:p></c:txPr>"
            f"{_set(crossAx=3 - number, crosses='autoZero')}{last}</c:{tag}>"
        )

    def _legend(self) -> str:
        if not self.key:
            return ""
        dropped = "".join(
            f"<c:legendEntry>{_set(idx=k, delete=1)}</c:legendEntry>"
            for k, series in enumerate(self.native.series)
            if not series.keyed
        )
        return (
            f"<c:legend>{_set(legendPos='t')}{dropped}{_placed(self.key, self.frame)}"
            f"{_set(overlay=0)}<c:txPr>{self._font(11)}</a:p></c:txPr></c:legend>"
        )

    def xml_bytes(self, chart_type: object = None) -> bytes:
        first, second = (self.plot.x, self.plot.y)[:: -1 if self.native.horizontal else 1]
        groups = "".join(self._group(*group) for group in self._content[1].items())
        return (
            f"<c:chartSpace {nsdecls('c', 'a', 'r')}>{_set(roundedCorners=0)}<c:chart>"
            f"{_set(autoTitleDeleted=1)}<c:plotArea>"
            f"{_placed(self.plot.box, self.frame, _set(layoutTarget='inner'))}{groups}"
            f"{self._axis(1, first, second)}{self._axis(2, second, first)}{_BARE}</c:plotArea>"
            f"{self._legend()}{_set(plotVisOnly=1, dispBlanksAs='gap')}</c:chart>{_BARE}"
            f"<c:txPr>{self._font(11)}</a:p></c:txPr></c:chartSpace>"
        ).encode()

    @property
    def xlsx_blob(self) -> bytes:
        return self._content[0].to_bytes()
