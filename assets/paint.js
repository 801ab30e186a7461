// Paint a figure's scatter traces on a canvas, on the axes that Plotly has already drawn.
// It takes a few milliseconds where Plotly takes hundreds, so it is used while things move.
{
  const M = (window.macroscape ||= {});
  const DASHES = { dot: [3, 3], dash: [9, 9] };
  const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#123;": "{", "&#36;": "$" };
  const FINEST = 4; // pixels between the points of a path, which are slow to fill and stroke

  const scaleOf = (layout, name) => {
    const axis = layout[name.replace(/^./, "$&axis")];
    if (!axis) return null;
    const [from, span] = [axis._offset, axis._length];
    const [first, last] = name[0] === "x" ? axis.range : axis.range.toReversed();
    return { at: (value) => from + (span * (value - first)) / (last - first), from, span };
  };

  const paintPath = (context, trace, x, y, zoom) => {
    context.beginPath();
    let [lastX, lastY] = [NaN, NaN];
    for (let i = 0; i < trace.x.length; i++) {
      if (trace.x[i] === null || trace.y[i] === null) lastX = NaN;
      else {
        const across = x.at(trace.x[i]);
        const up = y.at(trace.y[i]);
        const gap = Math.abs(across - lastX) + Math.abs(up - lastY);
        if (gap < FINEST && trace.x[i + 1] != null) continue;
        if (gap >= 0) context.lineTo(across, up);
        else context.moveTo(across, up);
        lastX = across;
        lastY = up;
      }
    }
    if (trace.fill) {
      context.fillStyle = trace.fillcolor;
      context.fill();
    } else {
      context.strokeStyle = trace.line.color;
      context.lineWidth = trace.line.width * zoom;
      context.setLineDash(DASHES[trace.line.dash] ?? []);
      context.stroke();
    }
  };

  const paintMarkers = (context, { marker }, points, zoom) => {
    const radius = (marker.size * zoom) / 2;
    context.fillStyle = marker.color;
    context.strokeStyle = marker.line.color;
    context.lineWidth = marker.line.width * zoom;
    for (const [x, y] of points.filter(Boolean)) {
      context.beginPath();
      if (marker.symbol === "diamond") {
        for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
          context.lineTo(x + 1.3 * radius * dx, y + 1.3 * radius * dy);
        }
        context.closePath();
      } else if (marker.symbol === "square") context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      else context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
    }
  };

  const paintText = (context, { text, textfont, textposition }, points, zoom, family) => {
    const [vertical, horizontal] = textposition.split(" ");
    const size = textfont.size * zoom;
    const baseline = size * { top: -0.25, middle: 0.25, bottom: 0.75 }[vertical];
    context.font = `${textfont.weight} ${size}px ${family}`;
    context.textAlign = { left: "right", center: "center", right: "left" }[horizontal];
    context.fillStyle = textfont.color;
    context.strokeStyle = "rgba(255,255,255,0.8)";
    context.lineWidth = 3;
    points.forEach((point, i) => {
      if (!point || !text[i]) return;
      const words = text[i].replace(/&[#\w]+;/g, (entity) => ENTITIES[entity] ?? entity);
      if (textfont.shadow) context.strokeText(words, point[0], point[1] + baseline);
      context.fillText(words, point[0], point[1] + baseline);
    });
  };

  M.paint = (canvas, layout, traces, zoom) => {
    const ratio = devicePixelRatio;
    const [width, height] = [layout.width, layout.height].map((side) => Math.round(side * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.clearRect(0, 0, layout.width, layout.height);
    context.lineJoin = "bevel";
    for (const trace of traces) {
      const [x, y] = [trace.xaxis ?? "x", trace.yaxis ?? "y"].map((name) => scaleOf(layout, name));
      if (!x || !y || !trace.mode || trace.opacity === 0) continue;
      const points = () => trace.x.map((value, i) => (value === null || trace.y[i] === null ? null : [x.at(value), y.at(trace.y[i])]));
      context.save();
      if (trace.mode === "text") paintText(context, trace, points(), zoom, layout.font.family);
      else {
        context.beginPath();
        context.rect(Math.floor(x.from), Math.floor(y.from), Math.ceil(x.span), Math.ceil(y.span));
        context.clip();
        if (trace.mode === "markers") paintMarkers(context, trace, points(), zoom);
        else paintPath(context, trace, x, y, zoom);
      }
      context.restore();
    }
  };
}
