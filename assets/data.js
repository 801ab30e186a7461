// The Data page's own components: the drop zone, a file's cells, and the preview of a draft.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;

  // Files may be dropped anywhere on the page. One that is refused does not stop the others.
  const send = async (files, limit) => {
    const refused = [];
    for (const file of files) {
      M.say({ refused: refused.join("\n"), reading: `Reading ${file.name}…` });
      const { error, ...reply } =
        file.size > limit
          ? { error: { message: `It is larger than the limit of ${limit / 1e6} MB. Keep only what you need.` } }
          : await M.post(`api/action/data/add_file?${M.params()}`, { filename: file.name }, file);
      if (error) refused.push(`${file.name}: ${error.message}`);
      else await M.obey(reply);
    }
    M.say({ refused: refused.join("\n"), reading: "" });
  };

  C.Drop = ({ label, hint, limit }) => {
    const [over, setOver] = React.useState(false);
    const reading = M.use(() => M.texts.reading);
    React.useEffect(() => {
      const stop = new AbortController();
      const on = (type, handle) =>
        addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && handle(event), { signal: stop.signal });
      on("dragover", (event) => (event.preventDefault(), setOver(true)));
      on("dragleave", () => setOver(false));
      on("drop", (event) => (event.preventDefault(), setOver(false), send([...event.dataTransfer.files], limit)));
      return () => stop.abort();
    }, [limit]);
    const onChange = ({ target }) => {
      send([...target.files], limit);
      target.value = "";
    };
    return h("label", { className: `upload ${over ? "over" : ""}`, "aria-busy": !!reading },
      h("strong", null, reading || label), hint && h("span", { className: "muted" }, hint),
      h("input", { type: "file", multiple: true, onChange, "aria-label": "Add files" }));
  };

  const letters = (j) => (j >= 26 ? letters(Math.floor(j / 26) - 1) : "") + String.fromCharCode(65 + (j % 26));
  const ASKS = {
    dates_in: "Click the column’s letter or the row’s number that holds the dates. Click two if the years stand apart.",
    names_in: "Click the row or the column that names the series.",
    series_in: "Click each series to keep. With none chosen, all are read.",
  };

  // Runs are written as ranges, the way the command's options take them: B,D:F or 2,5:9.
  const written = ({ columns, at }) => {
    const name = (k) => (columns ? letters(k) : k + 1);
    const firsts = at.filter((k) => !at.includes(k - 1));
    const lasts = at.filter((k) => !at.includes(k + 1));
    return firsts.map((k, n) => (k === lasts[n] ? name(k) : `${name(k)}:${name(lasts[n])}`)).join(",");
  };

  // A file's first cells, in which a person points at the dates, the names and the series.
  const Picker = ({ index, name, sheets, parts, closable }) => {
    const [sheet, setSheet] = React.useState(0);
    const [part, setPart] = React.useState(parts[0][0]);
    const [chosen, setChosen] = React.useState(Object.fromEntries(parts.map(([option, , columns, at]) => [option, { columns, at }])));
    const [title, rows] = sheets[sheet];
    const width = Math.max(1, ...rows.map((row) => row.length));
    const each = (make) => Array.from({ length: width }, (_, j) => make(j));
    const has = (option, columns, k) => chosen[option].columns === columns && chosen[option].at.includes(k);
    const toggle = (columns, k) => {
      const others = chosen[part].columns === columns ? chosen[part].at.filter((other) => other !== k) : [];
      setChosen({ ...chosen, [part]: { columns, at: has(part, columns, k) ? others : [...others, k].sort((a, b) => a - b) } });
    };
    // A click on a cell takes its column, or its row, as suits the way that the dates run.
    const down = chosen.dates_in.columns || !chosen.dates_in.at.length;
    const pick = (i, j) => (down !== (part === "names_in") ? toggle(true, j) : toggle(false, i));
    const marks = (i, j) => parts.map(([option]) => option).find((option) => has(option, false, i) || has(option, true, j));
    const edge = (columns, k) =>
      h("th", { scope: columns ? "col" : "row", className: columns ? marks(-1, k) : marks(k, -1) },
        h("button", {
          type: "button", onClick: () => toggle(columns, k), "aria-pressed": has(part, columns, k),
          "aria-label": columns ? `Column ${letters(k)}` : `Row ${k + 1}`,
        }, columns ? letters(k) : k + 1));
    const read = () =>
      M.act("reread", { index, ...(sheets.length > 1 && { sheet: title }), ...Object.fromEntries(parts.map(([option]) => [option, written(chosen[option])])) });
    return h("section", { className: "card preview cells", "aria-label": `The cells of ${name}` },
      h("div", { className: "row" },
        h("h2", null, "Point at the"),
        h("div", { className: "segments", role: "group", "aria-label": "What to point at" },
          ...parts.map(([option, label]) =>
            h("button", { type: "button", "aria-pressed": option === part, onClick: () => setPart(option) },
              h("i", { className: option }), label, chosen[option].at.length ? ` ${written(chosen[option])}` : ""))),
        h("span", { className: "spacer" }),
        sheets.length > 1 && h("select", { "aria-label": "Sheet shown", value: sheet, onChange: ({ target }) => setSheet(+target.value) },
          ...sheets.map(([text], n) => h("option", { value: n }, text))),
        h("button", { className: "primary", onClick: read }, "Read these cells"),
        closable && h("button", { className: "quiet", onClick: () => M.go({ "draft.pointing": null }) }, "Close")),
      h("p", { className: "muted" }, `${ASKS[part]} What you leave out is worked out.`),
      h("div", { className: "sheet", tabIndex: 0, role: "group", "aria-label": "The first rows and columns" },
        h("table", null,
          h("thead", null, h("tr", null, h("td"), ...each((j) => edge(true, j)))),
          h("tbody", null, ...rows.map((row, i) =>
            h("tr", null, edge(false, i), ...each((j) => h("td", { className: marks(i, j), title: row[j], onClick: () => pick(i, j) }, row[j]))))))));
  };
  C.Cells = (props) => h(Picker, { ...props, key: JSON.stringify([props.name, props.parts, props.sheets.map(([title]) => title)]) });

  // While the draft has a fault, the last good figure stays, faded, under the message.
  let lastGood = null;
  C.Figure = ({ figure, message }) => {
    const plot = React.useRef();
    const shown = (lastGood = figure ?? lastGood);
    React.useEffect(() => {
      const element = plot.current;
      const resized = new ResizeObserver(() => shown && element.clientWidth && M.plot(element, shown));
      resized.observe(element);
      return () => (resized.disconnect(), Plotly.purge(element));
    }, [shown]);
    React.useEffect(() => () => void (M.read("draft") || (lastGood = null)), []);
    return h("div", { className: `chart ${figure ? "" : "faded"}`, "data-chart": "preview" },
      h("div", { className: "plot", ref: plot, role: "img", "aria-label": "The variables of the draft, over time" }),
      message && h("p", { className: "empty", role: "status" }, h("span", null, message)));
  };

  // Fills a slot elsewhere on the page, for as long as it is itself on the page.
  C.Say = ({ slot, text }) => {
    React.useEffect(() => (M.say({ [slot]: text }), () => M.say({ [slot]: "" })), [slot, text]);
    return null;
  };

  C.Replace = () => {
    const taken = M.use(() => M.texts.taken);
    React.useEffect(() => () => void (M.read("draft") || M.say({ taken: "", "save-fault": "" })), []);
    return taken ? h("button", { onClick: () => M.act("save_data", { replace: taken }) }, "Replace it") : null;
  };
}
