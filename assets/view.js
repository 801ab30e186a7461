// The view is the URL. Controls read it and write it; the server draws whatever it says.
// While a handle is being dragged the view is a `draft`, which reaches the URL on release.
{
  const M = (window.macroscape ||= {});
  const JSON_PARAMS = ["scenarios", "baseline", "state", "draft"]; // addressed by paths such as scenarios.0.name
  const listeners = new Set();
  let commitTimer, settledTexts;

  M.draft = null;
  M.texts = {};
  M.subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  M.emit = () => listeners.forEach((listener) => listener());
  M.use = (select) => React.useSyncExternalStore(M.subscribe, select);
  M.say = (texts) => (Object.assign(M.texts, texts), M.emit());

  // Draw the same address again, after the server's own state has changed.
  M.refreshes = 0;
  M.refresh = () => ((M.refreshes += 1), M.emit());

  M.page = () => location.pathname.split("/").pop() || "explore";
  M.address = () => `${M.page()}?${location.search.slice(1)}`;
  M.params = () => new URLSearchParams(M.draft ?? location.search);

  const split = (param) => {
    const [head, ...path] = param.split(".");
    return JSON_PARAMS.includes(head) ? [head, path] : [param, []];
  };

  // Every control reads the view at every step of a drag, so it is parsed once.
  let parsed = {};
  M.read = (param) => {
    const view = M.draft ?? location.search;
    if (parsed.view !== view) parsed = { view, params: M.params(), documents: {} };
    const [head, path] = split(param);
    const text = parsed.params.get(head) ?? undefined;
    if (!path.length) return text;
    try {
      return path.reduce((value, key) => value[key], (parsed.documents[head] ??= JSON.parse(text)));
    } catch {
      return undefined;
    }
  };

  // A null value removes the parameter.
  M.merged = (changes, params = M.params()) => {
    for (let [param, value] of Object.entries(changes)) {
      const [head, path] = split(param);
      if (path.length) {
        const whole = JSON.parse(params.get(head));
        const last = path.pop();
        const parent = path.reduce((part, key) => part[key], whole);
        if (value === null && Array.isArray(parent)) parent.splice(last, 1);
        else parent[last] = value;
        value = whole;
      }
      if (value === null || value.length === 0) params.delete(head);
      else params.set(head, typeof value === "object" ? JSON.stringify(value) : value);
    }
    if (!params.has("v")) params.set("v", 1);
    return params;
  };

  M.href = (page, params) => `./${page === "explore" ? "" : page}?${params}`;

  // `page` among the changes moves to another page, and `query` starts from another view.
  // `replace` leaves no step for Back.
  M.go = ({ page = M.page(), query, ...changes } = {}, replace = false) => {
    clearTimeout(commitTimer);
    const params = M.merged(changes, query === undefined ? M.params() : new URLSearchParams(query));
    const [before, left] = [location.search, page !== M.page()];
    M.draft = null;
    if (left || `?${params}` !== before) {
      history[replace ? "replaceState" : "pushState"](null, "", M.href(page, params));
      if (!replace) document.dispatchEvent(new CustomEvent("moved", { detail: before }));
    }
    if (left) scrollTo(0, 0);
    else if (M.address() === M.settled) M.say(settledTexts); // a drag that came to nothing
    else M.paintIfReady(params);
    M.emit();
  };

  M.preview = (changes) => {
    clearTimeout(commitTimer);
    M.draft = M.merged(changes);
    M.emit();
    return M.paintDraft();
  };

  // Keys repeat quickly, so wait for a pause before the full redraw.
  M.commitSoon = () => {
    clearTimeout(commitTimer);
    commitTimer = setTimeout(M.go, 160);
  };

  addEventListener("popstate", () => {
    clearTimeout(commitTimer);
    M.draft = null;
    M.emit();
  });

  M.blame = (error) => {
    const shown = Object.keys(M.texts).filter((slot) => slot.startsWith("error") && M.texts[slot]);
    for (const slot of shown) M.texts[slot] = "";
    const mistake = error && !("job" in error); // work in progress has a bar of its own
    if (mistake || shown.length) M.say(mistake ? { error: error.message, [`error:${error.field}`]: error.message } : {});
  };

  // Dash only logs a request that fails, so its own are watched here.
  M.OFFLINE = { message: "The server does not answer. Check that Macroscape is running." };
  const send = fetch;
  window.fetch = async (...request) => {
    const reply = await send(...request).catch((error) => (M.blame(M.OFFLINE), Promise.reject(error)));
    const unheard = reply.status >= 500 || (!reply.ok && `${request[0]}`.includes("_dash-"));
    if (unheard) M.blame((await reply.clone().json().catch(() => null))?.error ?? M.OFFLINE);
    return reply;
  };

  // The server's answer to a new address. `repair` mends what no control on the page can.
  let repaired = null;
  M.show = (shown) => {
    if (!shown || shown.address !== M.address()) return;
    if (shown.error?.job) M.await(shown.error.job, shown.address, () => M.go({ query: shown.params }, true));
    if (shown.error || shown.address !== repaired) M.blame(shown.error);
    repaired = null;
    M.keepFramesOf(shown.edition);
    [M.settled, settledTexts] = [shown.address, shown.texts];
    if (!M.draft) M.say(shown.texts);
    document.title = `${shown.title} · Macroscape`;
    document.body.dataset.page = shown.page;
    document.body.classList.toggle("standing-in", !!shown.error?.job);
    if (Object.keys(shown.repair).length) {
      M.go(shown.repair, true);
      repaired = M.address();
    } else if (!shown.error) M.preload(null, shown.preload);
  };

  document.addEventListener("click", (event) => {
    for (const open of document.querySelectorAll("details.popup[open]")) {
      if (!open.contains(event.target) || event.target.closest(".closes")) open.open = false;
    }
    const target = event.target.closest("[data-go], [data-dismiss]");
    if (target?.dataset.go) M.go(JSON.parse(target.dataset.go));
    else if (target) M.say({ [target.dataset.dismiss]: "" });
  });

  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    for (const open of document.querySelectorAll("details.popup[open]")) {
      open.open = false;
      open.querySelector("summary").focus();
    }
  });
}
