// Frames: the moving parts of the page for one view, fetched ahead of the date slider.
{
  const M = (window.macroscape ||= {});
  const MOST_FRAMES = 600;
  const frames = new Map();
  let fetching = null;
  let preloading = 0;
  let playing = false;

  const urlOf = (params) => {
    const query = new URLSearchParams(params);
    query.set("charts", [...M.charts].filter((c) => c.live).map((c) => c.name).sort());
    query.sort();
    return `api/frame/${M.page()}?${query}`;
  };

  const load = async (url) => {
    if (frames.has(url)) return;
    const reply = await fetch(url);
    if (!reply.ok) throw new Error(reply.statusText);
    frames.set(url, await reply.text());
    if (frames.size > MOST_FRAMES) frames.delete(frames.keys().next().value);
  };

  const paint = (url) => {
    const frame = JSON.parse(frames.get(url));
    M.blame(frame.error);
    if (frame.error) return void ("job" in frame.error && setTimeout(() => frames.delete(url))); // not made yet
    for (const chart of M.charts) if (frame.charts[chart.name]) chart.paint(frame.charts[chart.name]);
    M.say(frame.texts);
  };

  M.paintIfReady = (params) => {
    const url = urlOf(params);
    if (frames.has(url)) paint(url);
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
    fetching = load(url);
    try {
      await fetching;
    } catch {
      return; // the failure is on screen already
    } finally {
      fetching = null;
    }
    if (!M.draft) return;
    if (urlOf(M.draft) !== url && !overtaken) paint(url);
    return M.paintDraft();
  };

  const slider = () => document.querySelector("input[data-param=origin]");

  // Nearest dates first. A new view abandons the run.
  M.preload = async () => {
    const run = ++preloading;
    const address = M.address();
    delete document.body.dataset.preloaded;
    await new Promise((resolve) => setTimeout(resolve, 700));
    const dates = [...(slider()?.choices ?? [])];
    while (dates.length && run === preloading && address === M.address() && slider()) {
      const here = slider().choices[slider().value];
      const after = dates.findIndex((date) => date >= here);
      const next = after < 0 ? dates.length - 1 : Math.max(0, after - (dates.length % 2));
      const [origin] = dates.splice(next, 1);
      await load(urlOf(M.merged({ origin, state: null }))).catch(() => (preloading += 1));
    }
    if (!dates.length && run === preloading) document.body.dataset.preloaded = "";
  };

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
