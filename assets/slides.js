// Presenting, in the dashboard and in an exported page alike: keys, clickers, notes and fitting.
{
  const M = (window.macroscape ||= {});
  let notesShown = false;
  let notesWindow, idleTimer;

  // Shrinks the type until the words fit their box.
  M.fit = (box) => {
    if (!box) return;
    const overflows = () => box.scrollHeight > box.clientHeight + 3 || box.scrollWidth > box.clientWidth + 1;
    let fit = 1;
    do box.style.setProperty("--fit", fit);
    while (overflows() && (fit *= 0.95) > 0.35);
  };

  // Once a chart has been moved, the slide's own words no longer describe it.
  M.liveWords = ({ title = "", caption = "", text = "" }) => ({ title, caption: title.toLowerCase().includes(caption.toLowerCase()) ? "" : caption, text: text.replaceAll("\n", "\n\n") });

  const showNotes = () => {
    const notes = M.stage.notes || "This slide has no notes.";
    const panel = document.querySelector(".stage > .notes");
    if (panel) Object.assign(panel, { hidden: !notesShown, textContent: notes });
    if (notesWindow?.closed === false) notesWindow.document.body.textContent = `Slide ${M.stage.index + 1} of ${M.stage.count}\n\n${notes}`;
  };

  // `stage` has the slide's index and notes, their count, and open(index), restore() and close().
  M.onStage = (stage) => {
    M.stage = stage;
    document.body.classList.remove("blank");
    if (stage) showNotes();
  };

  const open = (index) => index >= 0 && index < M.stage.count && index !== M.stage.index && M.stage.open(index);
  const commands = {
    next: () => open(M.stage.index + 1),
    previous: () => open(M.stage.index - 1),
    first: () => open(0),
    last: () => open(M.stage.count - 1),
    restore: () => M.stage.restore(),
    close: () => M.stage.close?.(),
    blank: () => document.body.classList.toggle("blank"),
    notes: () => ((notesShown = !notesShown), showNotes()),
    fullscreen: () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()),
    window: () => {
      notesWindow = window.open("", "macroscape-notes", "width=640,height=420");
      if (!notesWindow) return;
      notesWindow.document.title = "Speaker notes";
      notesWindow.document.body.style = "margin: 1.5em; font: 24px/1.4 sans-serif; white-space: pre-wrap";
      notesWindow.onkeydown = onKey;
      showNotes();
    },
  };
  const KEYS = {
    ArrowRight: "next", ArrowDown: "next", PageDown: "next", " ": "next",
    ArrowLeft: "previous", ArrowUp: "previous", PageUp: "previous",
    Home: "first", End: "last", Escape: "close", r: "restore", n: "notes", f: "fullscreen", b: "blank", ".": "blank",
  };

  function onKey(event) {
    const { key, target } = event;
    const taken = (target.matches("input") && /^Arrow|Home|End/.test(key)) || (target.matches("button") && key === " ");
    const command = KEYS[key] ?? KEYS[key.toLowerCase()];
    if (!M.stage || !command || taken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    commands[command]();
  }
  document.addEventListener("keydown", onKey);

  // After the mouse has used a control, the keys go back to the slides.
  document.addEventListener("click", (event) => {
    if (!M.stage) return;
    commands[event.target.closest("[data-present]")?.dataset.present]?.();
    if (event.detail) event.target.closest(".remote :is(input, button)")?.blur();
  });

  const wake = () => {
    document.body.classList.remove("idle");
    clearTimeout(idleTimer);
    idleTimer = setTimeout(() => document.body.classList.add("idle"), 2500);
  };
  document.addEventListener("pointermove", () => M.stage && wake());
  document.addEventListener("pointerdown", wake);
  addEventListener("load", wake);
}
