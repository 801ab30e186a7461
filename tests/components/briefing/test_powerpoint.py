"""Native charts, read back with python-pptx and openpyxl and compared with the engine."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pptx import Presentation

import engine
from components import figures
from components.briefing import exports, templates
from components.briefing.document import Briefing, slide_of
from components.briefing.exports.deck import Deck, Drawn
from components.briefing.exports.powerpoint import writer
from components.briefing.exports.powerpoint.shapes import clipped
from components.figures import Chart, bars, parts
from components.state.scene import scene_of
from components.state.view import View
from components.style import theme
from components.workspace import Workspace
from engine.models import MODELS
from tests.components.figures.test_figures import QUICK


def charts(slide):
    return [shape.chart for shape in slide.shapes if shape.has_chart]


def sheet(chart):
    return openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob)).active


def rows(plot):
    return np.array([series.values for series in plot.series], dtype=float)


def exported(scene, name):
    briefing = Briefing.of((slide_of(scene, name), scene.source))
    return Presentation(io.BytesIO(exports.export(briefing, "pptx"))).slides[0]


@pytest.fixture(scope="module")
def shown(briefing):
    def slide_with(figure):
        drawn = Drawn(1, briefing.slides[1], None, Chart("A", "B", "", figure, pd.DataFrame))
        content = writer.write(Deck("Title", [drawn]), lambda done, total: None)
        return Presentation(io.BytesIO(content)).slides[0]

    return slide_with


def test_a_fans_stack_adds_up_to_the_forecasts_quantiles(data, crisis):
    slide = exported(Workspace(data).scene({"origin": "2008Q3"}), "fans")
    for chart, name in zip(charts(slide), data.names, strict=True):
        bands, lines = chart.plots
        wanted = np.array(
            [[o.marginal(name).quantile(p) for o in crisis] for p in (0.05, 0.25, 0.75, 0.95, 0.5)]
        )
        assert rows(bands).cumsum(axis=0)[:, -8:] == pytest.approx(wanted[:4], abs=0.01)
        assert not rows(bands)[1:, :9].any()  # the fan opens at the origin
        assert lines.series[0].name == "Median"
        assert lines.series[0].values[-8:] == pytest.approx(wanted[4], abs=0.01)
        assert [cell.value for cell in sheet(chart)["A"]][9:11] == ["2008 Q3", "2008 Q4"]


def test_what_a_chart_shows_is_what_its_workbook_holds(data):
    (chart,) = charts(exported(Workspace(data).scene({}), "series"))[:1]
    (series,) = chart.plots[0].series
    assert series.values == pytest.approx(data.values[:, 0], abs=0.01)
    book = sheet(chart)
    for reference in chart._chartSpace.xpath(".//c:numRef"):
        cells = book[reference[0].text.removeprefix("Sheet1!").replace("$", "")]
        cached = [float(value.text) for value in reference.iterfind(".//{*}v")]
        assert [cell.value for (cell,) in cells] == pytest.approx(cached)


@pytest.mark.parametrize("start", [-6, -2, 0, 4])
def test_a_waterfalls_bars_float_where_its_steps_are(shown, start):
    steps = {"Up": 3.0, "Down": -4.5, "None": 0.0}
    (chart,) = charts(shown(bars.waterfall(("Then", start), steps, "Now")))
    assert list(chart.plots[0].categories) == ["Then", *steps, "Now"]
    unseen = [series.name == "Unseen base" for series in chart.plots[0].series]
    stack = np.nan_to_num(rows(chart.plots[0]))
    base, seen = stack[unseen].sum(axis=0), stack[np.logical_not(unseen)]
    levels = np.cumsum([start, *steps.values()])
    wanted = np.sort([[0, *levels[:-1], 0], [*levels, levels[-1]]], axis=0)
    assert base + seen.clip(max=0).sum(axis=0) == pytest.approx(wanted[0])
    assert base + seen.clip(min=0).sum(axis=0) == pytest.approx(wanted[1])


def test_bands_that_cross_each_other_keep_their_edges(shown):
    x, edges = np.arange(4), np.array([[-2, -1, 0, 1], [1, 1, 2, 2], [0, -3, -3, 0], [2, 0, 1, 3]])
    colours = (theme.translucent(theme.BLUE, 0.2), theme.translucent(theme.ORANGE, 0.2))
    traces = [parts.band(x, *edges[2 * k : 2 * k + 2], c) for k, c in enumerate(colours)]
    (chart,) = charts(shown(parts.figure(traces, (9, 9, 9, 9))))
    assert rows(chart.plots[0]).cumsum(axis=0) == pytest.approx(edges)


@pytest.mark.parametrize(
    "values", [[0, 0, 0], [1e-9, 3e-9, 2e-9], [-4e12, 1, 9e12], [5, np.nan, 6]]
)
def test_an_axis_holds_its_data_at_any_scale(shown, values):
    figure = parts.figure([parts.line(([1, 2, 3], values), theme.BLUE)], (9, 9, 9, 9))
    axis = charts(shown(figure))[0].value_axis
    low, high = axis.minimum_scale, axis.maximum_scale
    assert low <= np.nanmin(values) <= np.nanmax(values) <= high
    assert 1 <= (high - low) / axis.major_unit <= 12


def test_users_text_stays_text(shown):
    names = ["=1+1", "<b>R&D</b> $5", "http://127.0.0.1/x", "007", "@SUM(A1)\x07"]
    traces = [bars.bars(range(5), range(5), theme.BLUE, "=A1")]
    figure = parts.figure(traces, (9, 9, 9, 9), xaxis=bars.category_axis(names, wrap=40))
    (chart,) = charts(shown(figure))
    names[-1] = "@SUM(A1)"
    assert (list(chart.plots[0].categories), chart.series[0].name) == (names, "=A1")
    book = sheet(chart)
    assert [cell.value for cell in book["A"]][1:] == names and book["B1"].value == "=A1"
    assert all(c.data_type in "sn" and not c.hyperlink for row in book.iter_rows() for c in row)


def test_contours_are_shapes_in_the_proportions_of_their_regions(data, crisis):
    slide = exported(Workspace(data).scene({"origin": "2008Q3"}), "outlook")
    (group,) = (shape for shape in slide.shapes if shape.name == "Figure")
    shapes = {shape.name: shape for shape in group.shapes}
    ratios = []
    for region in crisis[1].regions:
        shape = shapes[f"{region.probability:.0%} region"]
        assert len(shape._element.xpath(".//a:close")) == len(region.outlines)
        ratios.append((shape.width, shape.height) / np.ptp(np.vstack(region.outlines), axis=0))
    assert ratios == pytest.approx(np.tile(ratios[0], (5, 1)), rel=0.01)


@given(st.lists(st.floats(-2, 3), min_size=4, max_size=4))
def test_a_clipped_box_keeps_the_area_that_lies_inside(ends):
    (left, right), (bottom, top) = sorted(ends[:2]), sorted(ends[2:])
    (ring,) = clipped(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]), True)
    x, y = ring.T
    inside = np.ptp(np.clip([left, right], 0, 1)) * np.ptp(np.clip([bottom, top], 0, 1))
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(inside, abs=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("template", templates.TEMPLATES)
def test_no_template_has_a_picture(data, template):
    briefing = templates.from_template(template, Workspace(data).scene({}))
    content = io.BytesIO(exports.export(briefing, "pptx"))
    assert not [name for name in zipfile.ZipFile(content).namelist() if "media" in name]
    for planned, slide in zip(briefing.shown, Presentation(content).slides, strict=True):
        assert charts(slide) or planned.chart not in ("fans", "growth-at-risk")


def suited(name):
    return [model for model, kind in MODELS.items() if figures.spec_of(name).suits(kind)]


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name for name in figures.CHARTS if suited(name)])
def test_every_chart_exports(stressed, name):
    model = suited(name)[0]
    scene = scene_of(stressed.source, stressed.view.but(model=model, settings=QUICK.get(model, {})))
    chart, slide = figures.build(name, scene), exported(scene, name)
    assert any(shape.has_table for shape in slide.shapes) == (chart.cells is not None)
    drawn = charts(slide) or [shape for shape in slide.shapes if shape.name == "Figure"]
    assert bool(drawn) == bool(chart.figure)
    for each in charts(slide):
        assert "f" not in {cell.data_type for row in sheet(each).iter_rows() for cell in row}


@pytest.fixture(scope="module")
def stressed(data, with_outside):
    frame = data.to_frame().loc["1998Q1":"2010Q4"].set_axis(["=1+1", "<b>Crédit</b>"], axis=1)
    shock = {"variable": "<b>Crédit</b>", "kind": "shift", "size": 0.5}
    scenario = {"format": 1, "name": "=Stress", "shocks": [shock]}
    view = View(origin="2008Q3", pin="2005Q2", scenarios=(scenario,))
    return with_outside(scene_of(engine.load(frame), view))
