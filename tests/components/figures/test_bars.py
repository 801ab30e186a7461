import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components.figures import bars

sizes = st.floats(-50, 50).map(lambda value: round(value, 1))


@given(sizes, st.lists(sizes, max_size=6))
def test_each_step_of_a_waterfall_starts_where_the_last_ended(start, steps):
    figure = bars.waterfall(("Then", start), {f"s{k}": s for k, s in enumerate(steps)}, "Now")
    json.dumps(figure, allow_nan=False)
    boxes = [
        np.array([trace["x"][k : k + 4], trace["y"][k : k + 4]])
        for trace in figure["data"]
        if "meta" in trace
        for k in range(0, len(trace["x"]), 5)
    ]
    ends = [box[1, :2] for box in sorted(boxes, key=lambda box: box[0, 0])]
    levels = np.cumsum([start, *steps])
    assert [end[0] for end in ends] == pytest.approx([0, *levels[:-1], 0], abs=1e-6)
    assert [end[1] for end in ends] == pytest.approx([*levels, levels[-1]], abs=1e-6)


def test_names_stay_text_and_missing_bars_are_left_out():
    assert bars.category_axis(["<b>x</b>"])["ticktext"] == ["&lt;b&gt;x&lt;/b&gt;"]
    trace = bars.bars([0, 1], [np.nan, 3], "#000", width=1, horizontal=True)
    assert (trace["x"], trace["y"]) == ([0, 3, 3, 0], [0.5, 0.5, 1.5, 1.5])
