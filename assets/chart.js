// The Chart component: Plotly (or a table) at rest, and a canvas over it while things move.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;
  const ABOVE_THE_DOCK = { rootMargin: "0px 0px -90px" };

  M.charts = new Set();

  const Table = ({ columns, rows, numeric }) => {
    const cells = (tag, row) =>
      h("tr", null, ...row.map((text, i) => h(tag, { className: numeric[i] ? "number" : "" }, text)));
    return h("table", null, h("thead", null, cells("th", columns)), h("tbody", null, ...rows.map((row) => cells("td", row))));
  };

  const headings = (name, { title, caption, text }) => ({ [`title:${name}`]: title, [`caption:${name}`]: caption, [`text:${name}`]: text });

  C.Chart = ({ slot, name, live, content, stamp }) => {
    const entry = React.useRef({}).current; // in M.charts
    const [root, plot, canvas] = [React.useRef(), React.useRef(), React.useRef()];
    const drawn = React.useRef(null);
    const paints = React.useRef(0);
    const [table, setTable] = React.useState(null);
    const [plotted, setPlotted] = React.useState(false);
    const [stopped, setStopped] = React.useState(null);
    const stop = (waiting) => (M.read("bands") ? M.go({ bands: null }, true) : setStopped(waiting));
    const label = M.use(() => M.texts[`title:${slot}`]);
    const current = M.use(() => stamp?.address === M.address());
    const settled = M.use(() => !M.draft) && current;

    React.useEffect(() => {
      const element = plot.current;
      let zoom = M.zoom(element);
      const paint = (frame) => {
        Object.assign(M.texts, headings(slot, frame));
        if (frame.table) return setTable(frame.table);
        if (!element._fullLayout) return;
        paints.current += 1;
        // A slide's axes fit its own date, and must open out when the presenter leaves it.
        const moved = Object.entries(frame.ranges).filter(([axis, range]) => `${range}` !== `${element.layout[axis]?.range}`);
        if (moved.length && element.closest(".slide")) {
          Plotly.relayout(element, Object.fromEntries(moved.map(([axis, range]) => [`${axis}.range`, range])));
          drawn.current = null;
        }
        M.paint(canvas.current, element._fullLayout, M.marksFor(element, frame.traces), zoom);
        root.current.classList.add("moving");
      };
      const chart = Object.assign(entry, { name, live, paint, plot: element, seen: true });
      M.charts.add(chart);
      const resized = new ResizeObserver(() => {
        zoom = M.zoom(element);
        if (drawn.current && element.clientWidth) M.plot(element, drawn.current);
      });
      resized.observe(element);
      // A chart that is never displayed only brings words, which may be on the screen.
      const watched = new IntersectionObserver((seen) => (chart.seen = seen.at(-1).isIntersecting || !element.offsetParent), ABOVE_THE_DOCK);
      watched.observe(element.closest(".chart"));
      return () => {
        M.charts.delete(chart);
        resized.disconnect();
        watched.disconnect();
        Plotly.purge(element);
        drawn.current = null;
      };
    }, [name, slot]);

    // Work that only adds to a chart has no bar, and stops when the chart no longer needs it.
    const adding = content && !content.message && content.job;
    React.useEffect(() => {
      if (!adding) return;
      const ask = async () => {
        const status = await M.post(`api/job/${adding}`);
        if (status.result || status.error) clearInterval(timer);
        if (status.result || status.cancelled) M.refresh();
      };
      const timer = setInterval(ask, 500);
      return () => (clearInterval(timer), void M.post(`api/job/${adding}/cancel`));
    }, [adding]);

    React.useEffect(() => {
      if (!settled || !content) return;
      M.say(headings(slot, content));
      setTable(content.table);
      entry.content = content;
      if (content.job && content.message) M.await(content.job, stamp.address, () => stop(content));
      const [element, painted] = [plot.current, paints.current];
      const rest = () => painted === paints.current && root.current?.classList.remove("moving");
      if (!content.figure) (setPlotted(false), Plotly.purge(element), (drawn.current = null));
      if (!content.figure || drawn.current === content.figure) return void rest();
      drawn.current = content.figure;
      M.plot(element, content.figure).then(() => {
        rest();
        setPlotted(name === "paths");
        element.removeAllListeners?.("plotly_click");
        element.on?.("plotly_click", ({ points: [{ customdata }] }) => {
          const linked = typeof customdata === "string" && !element.closest(".slide");
          if (linked) M.go(Object.fromEntries(new URLSearchParams(customdata)));
        });
      });
    }, [settled, content, stamp]);

    return h(
      "div",
      { className: "chart", "data-chart": name, "aria-busy": !current },
      h("div", { className: "layers", ref: root, role: "img", "aria-label": label || name, hidden: !!table || !!content?.message },
        h("div", { className: "plot", ref: plot }),
        h("canvas", { ref: canvas }),
      ),
      plotted && name === "paths" && M.page() === "shocks" && plot.current.on && h(C.PathHandles, { plot: plot.current }),
      table && h("div", { className: "table", tabIndex: 0, ref: (box) => void (box?.closest(".slide") && M.fit(box)) }, h(Table, table)),
      content?.message && h("p", { className: "empty" }, stopped === content ? "Stopped. Reload the page to start again." : content.message),
      !content && h("p", { className: "empty" }, "Computing…"),
    );
  };
}
