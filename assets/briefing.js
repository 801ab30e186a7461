// The Briefing page's boxes, which save as they are typed in, and the slide on the Present page.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;

  // An edit holds the `words` typed, and the `bases` that the server may hold in their place.
  // It is `unsaved` until the server has them, and has `theirs` if someone else got there first.
  const edits = new Map();
  const keyOf = ({ briefing, slide, part }) => `${briefing}/${slide}/${part}`;
  const unsaved = () => [...edits.values()].filter((edit) => edit.unsaved);
  let timer;

  const send = async (edit) => {
    const { words } = edit;
    const bases = edit.bases;
    edit.bases = [bases[0], ...bases.slice(1).slice(-8), words];
    const reply = await M.post("api/action/briefing/reword_slide", { ...edit.where, words, bases });
    edit.failure = reply.error?.message;
    edit.theirs = reply.texts?.theirs;
    if (edit.theirs !== undefined) edit.bases = bases;
    else if (!reply.error) Object.assign(edit, { bases: [words], unsaved: edit.words !== words });
  };

  const sendAll = () => Promise.all(unsaved().filter((edit) => edit.theirs === undefined).map(send));
  const save = () => {
    clearTimeout(timer);
    return (M.saving = Promise.resolve(M.saving).then(sendAll).then(() => {
      const left = unsaved();
      const failure = left.find((edit) => edit.failure)?.failure;
      if (failure) (M.blame({ message: `Not saved. ${failure}` }), (timer = setTimeout(save, 3000)));
      else if (M.texts.error?.startsWith("Not saved")) M.blame(null);
      M.say({ saving: left.length ? "Not saved yet" : "Saved", edits: `${performance.now()}` });
    }));
  };

  addEventListener("pagehide", sendAll);
  addEventListener("beforeunload", (event) => {
    if (unsaved().some((edit) => edit.failure || edit.theirs !== undefined)) event.preventDefault();
    else sendAll();
  });

  const Box = ({ briefing, slide, part, value, label, placeholder }) => {
    const [where, ref] = [{ briefing, slide, part }, React.useRef()];
    const key = keyOf(where);
    // What the server has just sent is newer than any edit that it has saved.
    React.useMemo(() => edits.get(key)?.unsaved || edits.delete(key), [value]);
    const words = M.use(() => edits.get(key)?.words) ?? value;
    React.useLayoutEffect(() => void (part !== "notes" && M.fit(ref.current)), [words]);
    const onChange = ({ target }) => {
      const edit = edits.get(key) ?? { where, bases: [value] };
      edits.set(key, Object.assign(edit, { words: target.value, unsaved: true }));
      M.say({ saving: "Saving…" });
      clearTimeout(timer);
      timer = setTimeout(save, 300);
    };
    const onBlur = () => edits.get(key)?.unsaved && save();
    const maxLength = part === "title" ? 500 : 10000;
    return h("textarea", { ref, className: part, value: words, placeholder, maxLength, onChange, onBlur, "aria-label": label });
  };
  C.Words = (props) => h(Box, { ...props, key: keyOf(props) });

  C.Conflicts = ({ slide }) => {
    M.use(() => M.texts.edits);
    const settle = (edit, words) => () => {
      Object.assign(edit, { words, bases: [edit.theirs], theirs: undefined });
      save();
    };
    return unsaved()
      .filter((edit) => edit.where.slide === slide && edit.theirs !== undefined)
      .map((edit) =>
        h("div", { key: edit.where.part, className: "stack question", role: "alert" },
          h("strong", null, `Someone else changed this slide’s ${edit.where.part} to:`),
          h("p", { className: "lines" }, edit.theirs),
          h("div", { className: "row" },
            h("button", { onClick: () => settle(edit, edit.words)() }, "Keep mine"),
            h("button", { onClick: () => settle(edit, edit.theirs)() }, "Take theirs"))));
  };

  const useLive = (slot) => {
    const [title, caption, text] = ["title", "caption", "text"].map((part) => M.use(() => M.texts[`${part}:${slot}`]));
    return M.liveWords({ title, caption, text });
  };
  const fitted = (tag, className, words) => h(tag, { className, ref: (box) => M.fit(box) }, words);
  C.Caption = ({ slot }) => fitted("p", "caption", useLive(slot).caption);
  C.Reading = ({ param }) => h("strong", null, String(M.use(() => M.read(param)) ?? "off").replace("-", "−"));

  let cameFrom = null;
  document.addEventListener("click", async (event) => {
    const query = event.target.closest("[data-show]")?.dataset.show;
    if (!query) return;
    document.documentElement.requestFullscreen?.().catch(() => {});
    cameFrom = location.search;
    await M.saving;
    M.go({ page: "present", query });
  });

  C.Slide = ({ slide, layout, index, queries, home, children }) => {
    const live = useLive(slide.chart);
    const moved = M.use(() => M.texts.slide === String(index) && M.texts.view !== home);
    const source = M.use(() => M.texts.source);
    React.useEffect(() => {
      const briefing = M.read("briefing");
      // The index moves at once, so that quick presses of a clicker all count.
      const open = (to) => ((M.stage.index = to), M.go({ query: queries[to] }, true));
      const close = () => {
        if (document.fullscreenElement) document.exitFullscreen();
        M.go({ page: "briefing", query: cameFrom ?? "", briefing });
      };
      const asked = Math.min(+(M.read("slide") ?? 0), queries.length - 1);
      M.onStage({ index: asked, count: queries.length, notes: slide.notes, open, close, restore: () => open(M.stage.index) });
      if (!M.read("data")) open(asked);
      return () => M.onStage(null);
    }, [home]);
    const { title, text } = moved && live.title ? live : slide;
    return h("section", { className: `slide ${layout}` },
      fitted("h1", "title", title),
      fitted("p", "caption", live.caption),
      h("div", { className: "figure" }, children),
      fitted("p", "text", text),
      fitted("p", "source", moved ? source : slide.source),
      h("p", { className: "number" }, index + 1));
  };
}
