// The Data page's own components: the drop zone, and the preview of a draft.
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
