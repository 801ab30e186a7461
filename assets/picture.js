// One chart as a picture, with its title and its source, and the button that adds it to a briefing.
{
  const M = (window.macroscape ||= {});
  const [WIDTH, MARGIN, ZOOM] = [1200, 28, 1.3];
  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

  const node = (tag, attributes, text = "") => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return Object.assign(made, { textContent: text });
  };

  const measure = (text, size, weight = 400) => {
    const context = Object.assign(document.createElement("canvas").getContext("2d"), { font: `${weight} ${size}px ${colour("font")}` });
    return context.measureText(text).width;
  };

  const wrapped = (text, size, weight) => {
    const lines = [""];
    for (const { segment } of new Intl.Segmenter([], { granularity: "word" }).segment(text)) {
      if (/\p{L}/u.test(segment) && measure(lines.at(-1) + segment, size, weight) > WIDTH - 4 * MARGIN) lines.push("");
      lines[lines.length - 1] += segment;
    }
    return lines;
  };

  // The ranges of the axes that have been zoomed by hand.
  const zoomOf = ({ plot, content }) => {
    const ranges = Object.entries(plot.layout ?? {}).filter(([name, axis]) => /^[xy]axis\d?$/.test(name) && !axis.autorange);
    const moved = ranges.filter(([name, axis]) => axis.range && `${axis.range}` !== `${content.figure.layout[name]?.range}`);
    return Object.fromEntries(moved.map(([name, axis]) => [name, axis.range]));
  };

  const drawFigure = async (svg, top, chart) => {
    const { data, layout } = M.scaled(chart.content.figure, ZOOM);
    for (const [name, range] of Object.entries(zoomOf(chart))) layout[name].range = range;
    const width = WIDTH - 2 * MARGIN;
    const height = Math.round(Math.max(480, Math.min(900, (width * chart.plot.clientHeight) / chart.plot.clientWidth)));
    const address = await Plotly.toImage({ data: data.filter((trace) => trace.meta !== "screen"), layout }, { format: "svg", width, height });
    const drawn = new DOMParser().parseFromString(decodeURIComponent(address.slice(address.indexOf(",") + 1)), "image/svg+xml");
    svg.appendChild(node("g", { transform: `translate(${MARGIN},${top})` })).append(drawn.documentElement);
    return height;
  };

  const drawTable = (svg, top, { columns, rows, numeric }) => {
    const all = [columns, ...rows];
    const needs = columns.map((_, k) => Math.max(...all.map((row) => measure(row[k], 1))) + 1.2);
    const unit = (WIDTH - 2 * MARGIN) / needs.reduce((a, b) => a + b);
    const size = Math.min(18, unit);
    all.forEach((row, i) => {
      let left = MARGIN;
      const y = top + (i + 1) * 2 * size;
      row.forEach((text, k) => {
        const place = numeric[k] ? { x: left + (needs[k] - 0.6) * unit, "text-anchor": "end" } : { x: left };
        svg.append(node("text", { ...place, y: y - 0.65 * size, "font-size": size, fill: colour(i ? "ink" : "muted") }, text));
        left += needs[k] * unit;
      });
      svg.append(node("line", { x1: MARGIN, x2: WIDTH - MARGIN, y1: y, y2: y, stroke: colour("rule") }));
    });
    return all.length * 2 * size;
  };

  const picture = async (chart, source) => {
    const { title, caption, table } = chart.content;
    const svg = node("svg", { width: WIDTH, "font-family": colour("font") });
    svg.append(node("rect", { width: "100%", height: "100%", fill: "#fff" }));
    let y = MARGIN / 2;
    const write = (text, size, fill, weight = 400) => {
      for (const line of wrapped(text, size, weight)) {
        svg.append(node("text", { x: MARGIN, y: (y += 1.35 * size), "font-size": size, "font-weight": weight, fill: colour(fill) }, line));
      }
    };
    write(title, 24, "ink", 600);
    if (M.liveWords({ title, caption }).caption) write(caption, 17, "muted");
    y += 16;
    y += (table ? drawTable(svg, y, table) : await drawFigure(svg, y, chart)) + 6;
    write(source, 13, "muted");
    svg.setAttribute("height", Math.ceil(y + MARGIN));
    return new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  };

  const raster = async (address) => {
    const image = Object.assign(new Image(), { src: address });
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: 2 * image.width, height: 2 * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return canvas.toDataURL("image/png");
  };

  document.addEventListener("click", async (event) => {
    const button = event.target.closest("[data-picture], [data-collect]");
    if (!button) return;
    const card = button.closest(".card");
    const chart = [...M.charts].find(({ plot }) => card.contains(plot));
    if (!chart.content || chart.content.message) return M.notify("The chart is not drawn yet.");
    if (!button.dataset.picture) return M.act("add_to_briefing", { chart: chart.name, zoom: chart.content.figure ? zoomOf(chart) : {} });
    const address = URL.createObjectURL(await picture(chart, card.querySelector(".source").textContent));
    M.save(button.dataset.picture === "png" ? await raster(address) : address, `macroscape-${chart.name}.${button.dataset.picture}`);
  });
}
