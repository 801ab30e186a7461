// Paths and baselines: a box for each period, handles on the fan, and tables that are pasted or
// dropped. All of them write the same list in the URL, so they stay in step and share Undo.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;

  const useJson = (read) => JSON.parse(M.use(() => JSON.stringify(read() ?? null)));
  const list = (value) => (Array.isArray(value) ? value : []);

  // The values with `entered` in place from `start`. Blanks at the end are dropped.
  const filled = (values, start, entered) => {
    const whole = Array.from({ length: Math.max(list(values).length, start + entered.length) }, (_, i) => list(values)[i] ?? null);
    whole.splice(start, entered.length, ...entered);
    while (whole.length > 1 && whole.at(-1) === null) whole.pop();
    return whole;
  };

  // What is no number stays as it was typed, for the server to refuse by name.
  const parsed = (text) => {
    const plain = text.trim().replace("−", "-").replace(/\s*%$/, "").replace(/^([^.,]*),(?!\d{3}$)(\d+)$/, "$1.$2");
    return !plain ? null : Number.isFinite(+plain) ? +plain : text.trim();
  };

  const send = (act, file) => M.act(act, { filename: file.name }, file);

  C.PathBoxes = ({ param, label, count, act }) => {
    const values = useJson(() => M.read(param));
    const periods = useJson(() => Array.from({ length: count }, (_, i) => M.texts[`period:${i + 1}`] ?? `+${i + 1}`));
    const errors = useJson(() => periods.map((_, i) => M.texts[`error:${param}.${i}`] ?? ""));
    const [typed, setTyped] = React.useState(null);
    const enter = (i, entered) => (setTyped(null), M.go({ [param]: filled(M.read(param), i, entered.slice(0, count - i)) }));

    // A row or a column of numbers fills the boxes from here. Anything with headings is a table.
    const onPaste = (i) => (event) => {
      const text = event.clipboardData.getData("text").replace(/\r/g, "").replace(/\n$/, "");
      if (!/[\t\n;]|, /.test(text)) return;
      event.preventDefault();
      const cells = text.split(/[\t\n;]|, /).map(parsed);
      const line = !(text.includes("\n") && /[\t;]/.test(text)) && cells.every((cell) => typeof cell !== "string");
      if (!line) return send(act, new File([text], "Pasted table"));
      if (cells.length > count - i) M.notify(`Set aside ${cells.length - count + i} values after the last horizon.`);
      enter(i, cells);
    };

    const box = (period, i) => {
      const commit = () => typed?.i === i && enter(i, [parsed(typed.text)]);
      return h("label", null, period, h("input", {
        type: "text", inputMode: "decimal", className: "number", spellCheck: false,
        "aria-label": `${label}, horizon ${i + 1}`, "aria-invalid": !!errors[i],
        value: typed?.i === i ? typed.text : String(list(values)[i] ?? ""),
        onChange: ({ target }) => setTyped({ i, text: target.value }),
        onBlur: commit, onKeyDown: ({ key }) => key === "Enter" && commit(), onPaste: onPaste(i),
      }));
    };
    const error = errors.find(Boolean);
    return h("div", { className: "boxes" }, ...periods.map(box), error && h("p", { className: "error" }, error));
  };

  // A handle for each period of each plotted variable: solid where it is set, hollow where it is free.
  C.PathHandles = ({ plot }) => {
    const all = list(useJson(() => M.read("scenarios") && JSON.parse(M.read("scenarios"))));
    const active = Math.min(+(M.use(() => M.read("active")) ?? 0), all.length - 1);
    const [, redraw] = React.useReducer((n) => n + 1, 0);
    const [scenario, layout] = [all[active], plot._fullLayout];
    React.useEffect(() => (plot.on("plotly_afterplot", redraw), () => plot.removeListener?.("plotly_afterplot", redraw)), [plot]);
    const variables = JSON.parse(M.use(() => M.texts.variables) || "null");
    if (!scenario || !variables || !plot.layout?.meta) return null;
    const paths = list(scenario.paths);

    const handles = ({ column, suffix, digits, notch, medians, limits }) => {
      const [variable, label] = variables[column];
      const [x, y] = [layout[`xaxis${suffix}`], layout[`yaxis${suffix}`]];
      const [low, high] = [Math.max(y.range[0], limits[0] ?? -Infinity), Math.min(y.range[1], limits[1] ?? Infinity)];
      const own = paths.flatMap((path, k) => (path?.variable === variable ? [k] : []));
      return medians.map((median, i) => {
        if (median === null) return null; // a shock lands here, or the model cannot carry it
        const k = own.find((k) => Number.isFinite(list(paths[k].values)[i])) ?? own[0] ?? paths.length;
        const path = paths[k] ?? { variable, values: [], as: "imposed", sd: 0 };
        const set = Number.isFinite(list(path.values)[i]);
        const value = set ? path.values[i] : median;
        const changesTo = (to) => {
          const kept = to === null ? null : Math.min(limits[1] ?? Infinity, Math.max(limits[0] ?? -Infinity, +to.toFixed(digits)));
          const changed = Object.assign([...paths], { [k]: { ...path, values: filled(path.values, i, [kept]) } });
          return { [`scenarios.${active}`]: { ...scenario, format: 2, paths: changed } };
        };
        const move = (to) => M.preview(changesTo(to));
        const first = Math.ceil(low / notch);
        const track = () => ({ count: Math.max(0, Math.floor(high / notch) - first + 1), at: value / notch - first, changes: (n) => changesTo((first + n) * notch) });
        const at = Math.min(high, Math.max(low, value));
        return h("span", {
          key: `${variable}${i}`, className: set ? "set" : "", tabIndex: 0, role: "slider",
          ref: (element) => void (element && (element.track = track)),
          style: { left: x._offset + x.l2p(i + 1), top: y._offset + y.l2p(at) },
          title: "Drag, or use the up and down keys. Double-click or Delete frees the period.",
          "aria-label": `${label} handle ${i + 1}`, "aria-orientation": "vertical", "aria-valuenow": value,
          "aria-valuemin": low, "aria-valuemax": high, "aria-valuetext": set ? String(value) : "free",
          onPointerDown: (event) => event.target.setPointerCapture(event.pointerId),
          onPointerMove: (event) => {
            if (!event.target.hasPointerCapture(event.pointerId)) return;
            const to = y.p2l(event.clientY - plot.getBoundingClientRect().top - y._offset);
            move(notch * Math.round(Math.min(high, Math.max(low, to)) / notch));
          },
          onPointerUp: () => M.draft && M.commitSoon(),
          onDoubleClick: () => set && (move(null), M.commitSoon()),
          onKeyDown: (event) => {
            const by = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key];
            const next = { ArrowLeft: "previousSibling", ArrowRight: "nextSibling" }[event.key];
            if (next) event.target[next]?.focus();
            else if (by) (move(notch * (Math.round(value / notch) + by)), M.commitSoon());
            else if (set && ["Delete", "Backspace"].includes(event.key)) (move(null), M.commitSoon());
            else return;
            event.preventDefault();
          },
        });
      });
    };
    return h("div", { className: "handles", style: { "--colour": plot.layout.meta.colour } }, plot.layout.meta.rows.flatMap(handles));
  };

  // The server's doubt about the last table. An answer sends the same table again.
  C.TableQuestion = () => {
    const asked = JSON.parse(M.use(() => M.texts.question) || "null");
    const first = React.useRef();
    React.useEffect(() => first.current?.focus(), [asked?.text]);
    if (!asked) return null;
    const answer = (choice) => () => {
      const { name, values, file } = M.sent;
      M.say({ question: "" });
      if (choice !== null) M.act(name, { ...values, answers: { ...values.answers, [asked.option]: choice } }, file);
    };
    return h("div", { className: "stack question", role: "alertdialog", "aria-label": "About the table" },
      h("p", null, asked.text),
      h("div", { className: "row" },
        ...asked.choices.map(([choice, label], i) => h("button", { onClick: answer(choice), ref: i ? null : first }, label)),
        h("button", { className: "quiet", onClick: answer(null) }, "Cancel")));
  };

  // A file dropped anywhere on the page is a scenario, unless it lands on the baseline's form.
  document.addEventListener("dragover", (event) => M.page() === "shocks" && event.preventDefault());
  document.addEventListener("drop", (event) => {
    const [file] = event.dataTransfer.files;
    if (M.page() !== "shocks" || !file || event.target.closest(".upload")) return;
    event.preventDefault();
    send(event.target.closest(".staff") ? "upload_baseline" : "upload_scenario", file);
  });
}
