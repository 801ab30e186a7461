// Dash components for controls that are bound to a parameter of the URL, and for live text.
// They are native inputs, so that a drag costs no round of Dash's own updates.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;

  const useValue = ({ param, value }) => M.use(() => M.read(param)) ?? value;
  const marks = ({ param, label }) => ({ "data-param": param, "aria-label": label });
  const same = (a, b) => String(a) === String(b);

  // React's onChange fires on every input; the native event waits for release, Enter or blur.
  const useCommit = (commit) => {
    const ref = React.useRef();
    React.useEffect(() => {
      const input = ref.current;
      input.addEventListener("change", commit);
      return () => input.removeEventListener("change", commit);
    });
    return ref;
  };

  C.Address = ({ setProps }) => {
    const address = M.use(M.address);
    const refreshes = M.use(() => M.refreshes);
    React.useEffect(() => void setProps({ address, refreshes }), [address, refreshes]);
    return null;
  };

  C.Shown = ({ data }) => (React.useEffect(() => M.show(data), [data]), null);

  C.Text = ({ slot, tag = "span", className, role, fallback = "" }) => {
    const text = M.use(() => M.texts[slot]) || fallback;
    return h(tag, { className, role, "data-slot": slot, hidden: !text }, text);
  };

  C.PageLink = ({ page, label }) => {
    const href = M.href(page, M.use(() => location.search).slice(1));
    const here = M.use(M.page) === page;
    const onClick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      M.go({ page });
    };
    return h("a", { href, onClick, "aria-current": here ? "page" : undefined }, label);
  };

  // It stays open when the region around it is drawn afresh.
  const unfolded = new Set();
  C.Fold = ({ label, children, className = "fold" }) => {
    const onToggle = ({ target }) => unfolded[target.open ? "add" : "delete"](label);
    return h("details", { className, open: unfolded.has(label), onToggle }, h("summary", null, label), children);
  };

  C.Download = ({ url, label, className }) => {
    const href = M.use(() => `api/download/${M.page()}/${url}${location.search}`);
    return h("a", { href, download: "", className }, label);
  };

  // Over `choices` if given, and otherwise over numbers. At `off` the parameter is removed.
  C.Slider = (props) => {
    const { param, choices, also, off, low, high, step } = props;
    const value = useValue(props);
    const ref = useCommit(M.commitSoon);
    const changesAt = (position) => {
      const moved = choices ? choices[position] : +(+position).toPrecision(12);
      return { ...also, [param]: moved === off ? null : moved };
    };
    React.useEffect(() => {
      const [input, first, width] = [ref.current, choices ? 0 : low, choices ? 1 : step];
      const notch = (position) => Math.round((position - first) / width);
      const changes = (k) => changesAt((Math.round(first / width) + k) * width);
      Object.assign(input, { choices, track: () => ({ count: notch(input.max) + 1, at: notch(input.value), changes }) });
    });
    const onChange = ({ target }) => M.preview(changesAt(target.value));
    const scale = choices
      ? { min: 0, max: choices.length - 1, value: choices.indexOf(choices.includes(value) ? value : props.value) }
      : { min: low, max: high, step, value: value ?? high };
    const spoken = { "aria-valuetext": value === off ? "off" : String(value) };
    const release = () => M.draft && M.commitSoon();
    return h("input", { type: "range", ref, onChange, onPointerUp: release, ...scale, ...spoken, ...marks(props) });
  };

  // What is typed stays in the box, even if the server refuses it.
  C.Entry = (props) => {
    const { param, numeric, placeholder } = props;
    const value = useValue(props) ?? "";
    const [typed, setTyped] = React.useState(null);
    const invalid = M.use(() => !!M.texts[`error:${param}`]);
    const ref = useCommit(({ target }) => {
      const text = target.value.trim();
      const number = Number(text.replace("−", "-"));
      setTyped(null);
      if (numeric && !text) M.go({ [param]: props.optional ? null : (props.value ?? "") });
      else M.go({ [param]: numeric && Number.isFinite(number) ? number : text });
    });
    return h("input", {
      type: "text", inputMode: numeric ? "decimal" : "text", className: numeric ? "number" : "",
      ref, placeholder, value: typed ?? value, onChange: ({ target }) => setTyped(target.value),
      "aria-invalid": invalid, spellCheck: false, ...marks(props),
    });
  };

  // An option is [value, label], or [value, label, what to do instead]: changes, or an action.
  const choose = ({ param }, [value, , instead]) =>
    instead?.act ? M.act(instead.act, instead) : M.go(instead ?? { [param]: value });

  C.Select = (props) => {
    const value = useValue(props) ?? "";
    const known = props.options.some(([option]) => same(option, value));
    const options = known ? props.options : [[value, String(value)], ...props.options];
    const onChange = ({ target }) => choose(props, options[target.selectedIndex]);
    // `groups` lists a label and a count for each run of options, after any that stand loose.
    const items = options.map(([option, label]) => h("option", { value: String(option) }, label));
    const loose = items.splice(0, items.length - (props.groups ?? []).reduce((n, [, count]) => n + count, 0));
    const groups = (props.groups ?? []).map(([label, count]) => h("optgroup", { label }, ...items.splice(0, count)));
    return h("select", { value: String(value), onChange, ...marks(props) }, ...loose, ...groups);
  };

  C.Segments = (props) => {
    const value = useValue(props);
    const button = (option) =>
      h("button", { type: "button", "aria-pressed": same(option[0], value), onClick: () => choose(props, option) }, option[1]);
    return h("div", { className: "segments", role: "group", ...marks(props) }, ...props.options.map(button));
  };

  // On unless the parameter is `off`.
  C.Switch = (props) => {
    const { param, on, off, label } = props;
    const checked = !same(useValue(props) ?? "", off);
    const onChange = () => M.go({ [param]: checked ? off : on });
    return h("label", { className: "switch" },
      h("input", { type: "checkbox", role: "switch", checked, onChange, "data-param": param }), label);
  };
}
