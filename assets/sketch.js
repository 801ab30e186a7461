// The Sketch component: the control points of a drawn density, moved by pointer or arrow keys.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;
  const [WIDTH, HEIGHT, PAD] = [300, 110, 9];
  const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

  C.Sketch = ({ param, digits, ...window }) => {
    const stored = JSON.parse(M.use(() => JSON.stringify(M.read(param) ?? [])));
    const points = Array.isArray(stored) ? stored.filter((p) => Array.isArray(p) && p.every(Number.isFinite)) : [];
    const low = Math.min(window.low, ...points.map(([x]) => x));
    const span = Math.max(window.high, ...points.map(([x]) => x)) - low;
    const top = Math.max(1, ...points.map(([, height]) => height));
    const across = (x) => PAD + ((x - low) / span) * (WIDTH - 2 * PAD);
    const up = (height) => PAD + (1 - height / top) * (HEIGHT - 2 * PAD);

    // A point stays between its neighbours.
    const move = (i, x, height) => {
      const step = 10 ** -digits;
      const [left, right] = [points[i - 1]?.[0] ?? low - step, points[i + 1]?.[0] ?? low + span + step];
      const placed = +clamp(x, left + step, right - step).toFixed(digits);
      const kept = left < placed && placed < right ? placed : points[i][0];
      M.preview({ [param]: points.with(i, [kept, +clamp(height, 0, top).toFixed(2)]) });
    };

    const handle = ([x, height], i) =>
      h("circle", {
        cx: across(x), cy: up(height), r: 6, tabIndex: 0, role: "slider",
        "aria-label": `Control point ${i + 1}`, "aria-valuenow": height, "aria-valuetext": `height ${height} at ${x}`,
        onPointerDown: (event) => event.target.setPointerCapture(event.pointerId),
        onPointerMove: (event) => {
          if (!event.target.hasPointerCapture(event.pointerId)) return;
          const toSketch = event.target.ownerSVGElement.getScreenCTM().inverse();
          const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toSketch);
          move(i, low + ((at.x - PAD) / (WIDTH - 2 * PAD)) * span, top * (1 - (at.y - PAD) / (HEIGHT - 2 * PAD)));
        },
        onPointerUp: M.commitSoon,
        onKeyDown: (event) => {
          const by = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
          if (!by) return;
          event.preventDefault();
          move(i, x + (by[0] * span) / 50, height + by[1] * 0.05 * top);
          M.commitSoon();
        },
      });

    const mark = (x, textAnchor) => h("text", { x: across(x), y: HEIGHT + 10, textAnchor }, x.toFixed(digits));
    return h("svg", { className: "sketch", viewBox: `0 0 ${WIDTH} ${HEIGHT + 14}` },
      h("line", { x1: PAD, x2: WIDTH - PAD, y1: up(0), y2: up(0) }),
      h("polyline", { points: points.map(([x, height]) => `${across(x)},${up(height)}`).join(" ") }),
      mark(low, "start"), mark(low + span / 2, "middle"), mark(low + span, "end"),
      ...points.map(handle));
  };
}
