// Frames: the moving parts of the page for one view, fetched ahead of whichever handle is in reach.
{
  const M = (window.macroscape ||= {});
  const MOST_FRAMES = 1000;
  const frames = new Map();
  const coming = new Map();
  let fetching = null;
  let unforeseen = null; // the same, if it was not already being fetched ahead
  let preloading = {};
  let playing = false;
  let edition;

  // Frames are of one edition of the data, which a download may replace under the same name.
  M.keepFramesOf = (digest) => {
    if (digest !== edition) frames.clear();
    edition = digest;
  };

  // Charts that are off the screen are left out, and catch up on release.
  const urlOf = (params) => {
    const query = new URLSearchParams(params);
    query.set("charts", [...M.charts].filter((c) => c.live && c.seen).map((c) => c.name).sort());
    query.sort();
    return `api/frame/${M.page()}?${query}`;
  };

  const get = async (url) => {
    const reply = await fetch(url);
    if (!reply.ok) throw new Error(reply.statusText);
    frames.set(url, await reply.text());
    if (frames.size > MOST_FRAMES) frames.delete(frames.keys().next().value);
  };

  const load = (url) => {
    if (!frames.has(url) && !coming.has(url)) coming.set(url, get(url).finally(() => coming.delete(url)));
    return coming.get(url);
  };

  const paint = (url) => {
    if (!frames.has(url)) return;
    const frame = JSON.parse(frames.get(url));
    M.blame(frame.error);
    if (frame.error) return void ("job" in frame.error && setTimeout(() => frames.delete(url))); // not made yet
    for (const chart of M.charts) if (frame.charts[chart.name]) chart.paint(frame.charts[chart.name]);
    M.say(frame.texts);
  };

  M.paintIfReady = (params) => {
    const url = urlOf(params);
    paint(url);
    return frames.has(url);
  };

  // One request at a time, always for the newest draft. An answer that has been overtaken is
  // painted only if nothing newer has been, so the picture never steps back.
  let overtaken = false;
  M.paintDraft = async () => {
    if (M.paintIfReady(M.draft)) return void (overtaken = true);
    if (fetching) return fetching;
    const url = urlOf(M.draft);
    overtaken = false;
    const foreseen = coming.has(url);
    fetching = load(url);
    if (!foreseen) unforeseen = fetching;
    try {
      await fetching;
    } catch {
      return; // the failure is on screen already
    } finally {
      fetching = unforeseen = null;
    }
    if (!M.draft) return;
    if (urlOf(M.draft) !== url && !overtaken) paint(url);
    return M.paintDraft();
  };

  const slider = () => document.querySelector("input[data-param=origin]");

  // An element's `track()` gives the `count` of its notches, the one that it is `at`, and the
  // `changes` that each makes. An awaited frame comes first, and then those just ahead of the handle.
  // A new view or another handle abandons the run.
  M.preload = async (reached, unasked = preloading.unasked) => {
    const address = M.address();
    if (reached && reached === preloading.handle && address === preloading.address) return;
    const run = (preloading = { handle: reached, address, unasked });
    delete document.body.dataset.preloaded;
    const working = () => document.querySelector(".chart[aria-busy=true]") || [...M.charts].some((c) => c.content?.job);
    for (let waiting = !reached; waiting; waiting = run === preloading && working()) {
      await new Promise((resolve) => setTimeout(resolve, 700)); // the page's own charts come first
    }
    const usual = unasked && (document.querySelector(".dial input[type=range]") ?? slider());
    const handle = (run.handle ??= [...document.querySelectorAll(":hover, :focus")].find((one) => one.track) ?? usual);
    if (!handle?.track) return;
    const { count, at: start } = handle.track();
    const most = Math.min(count, MOST_FRAMES - 200);
    const first = Math.max(0, Math.min(count - most, Math.round(start - most / 2)));
    const left = new Set(Array.from({ length: most }, (_, k) => first + k));
    const fetchOn = async () => {
      while (left.size && run === preloading && address === M.address() && handle.isConnected) {
        const { at, changes } = handle.track();
        [run.heading, run.at] = [Math.sign(at - run.at) || run.heading || 1, at];
        const distance = (k) => Math.max((k - at) * run.heading, 3 * (at - k) * run.heading);
        const next = [...left].reduce((best, k) => (distance(k) < distance(best) ? k : best));
        const waited = unforeseen ?? (left.delete(next), load(urlOf(M.merged(changes(next)))));
        if (await waited?.catch(() => "failed")) return;
      }
    };
    await Promise.all([fetchOn(), fetchOn()]); // so that the server works while the page paints
    if (!left.size && run === preloading) document.body.dataset.preloaded = "";
  };

  for (const type of ["pointerover", "focusin", "input"]) {
    addEventListener(type, ({ target }) => target.track && M.preload(target));
  }
  addEventListener("pointerout", ({ target }) => target.track && M.preload());
  addEventListener("scrollend", () => M.preload());

  const step = (by) => {
    const { choices } = slider();
    const now = choices.indexOf(M.read("origin"));
    const origin = choices[(now < 0 ? +slider().value : now) + by];
    return origin && M.preview({ origin, state: null });
  };

  const setPlaying = (on) => {
    playing = on;
    M.say({ playing: on ? "Pause" : "" });
  };

  const play = async () => {
    setPlaying(true);
    if (slider().value === slider().max) await step(-slider().max);
    while (playing && slider()) {
      await new Promise((resolve) => setTimeout(resolve, 220));
      if (!playing || !slider()) break;
      const moved = step(1);
      await moved;
      if (!moved) break;
    }
    if (playing) (setPlaying(false), M.go());
  };

  // Any other click or key pauses, and keeps the date that was reached.
  for (const type of ["pointerdown", "keydown"]) {
    document.addEventListener(type, (event) => {
      if (playing && !event.target.closest("#play")) (setPlaying(false), M.go());
    }, true);
  }

  document.addEventListener("click", (event) => {
    if (event.target.closest("#pin")) M.go({ pin: slider().choices[slider().value] });
    if (!event.target.closest("#play")) return;
    if (playing) (setPlaying(false), M.go());
    else play();
  });

  document.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const busy = event.target.closest("input:not([type=checkbox]), select, textarea, [role=slider]");
    if (!by || busy || event.altKey || event.metaKey || !slider() || M.page() === "present") return;
    event.preventDefault();
    step(by);
    M.commitSoon();
  });
}
