// Buttons that need the server, the jobs that they start, and undo.
{
  const M = (window.macroscape ||= {});
  const C = (window.components ||= {});
  const h = React.createElement;
  const jobs = new Map();
  let noticeTimer;

  M.notify = (notice) => {
    M.say({ notice });
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => M.say({ notice: "" }), 5000);
  };

  // A page of another site cannot send this header, so it cannot press our buttons.
  M.post = (url, values = {}, file = null) => {
    const headers = { "X-Macroscape": file ? encodeURIComponent(JSON.stringify(values)) : "" };
    const body = file ?? JSON.stringify(values);
    const tooLarge = { error: { message: "The file is too large. Check that it is the right one." } };
    return fetch(url, { method: "POST", headers, body, keepalive: !file && body.length < 15000 })
      .then((reply) => (reply.status === 413 ? tooLarge : reply.json()))
      .catch(() => ({ error: { message: M.texts.error || M.OFFLINE.message } }));
  };

  M.save = (href, name = "") => Object.assign(document.createElement("a"), { href, download: name }).click();

  M.obey = async (reply) => {
    if (reply.error?.job) return follow(reply.error.job).then(({ result }) => result && M.notify("That is ready. Press the button again."));
    if (reply.error) return M.blame(reply.error);
    if (reply.texts) M.say(reply.texts);
    if (reply.notice) M.notify(reply.notice);
    if (reply.download) M.save(reply.download);
    if (reply.go) {
      for (const open of document.querySelectorAll("details.popup[open]")) open.open = false;
      M.go(reply.go);
    }
    if (reply.refresh) M.refresh();
    if (reply.job) await follow(reply.job);
  };

  M.act = async (name, values, file) => {
    if (file) M.sent = { name, values, file }; // to send again with the answer to a question
    await M.saving;
    M.blame(null);
    await M.obey(await M.post(`api/action/${M.page()}/${name}?${M.params()}`, values, file));
  };

  // Resolves to the job's last status. Everyone who follows a job shares one bar.
  const followed = new Map();
  const follow = (job) => {
    if (!followed.has(job)) followed.set(job, poll(job).finally(() => followed.delete(job)));
    return followed.get(job);
  };

  const poll = async (job) => {
    for (const began = performance.now(); ; ) {
      const status = await M.post(`api/job/${job}`);
      const over = status.error || status.cancelled || status.result;
      if (over) jobs.delete(job);
      else jobs.set(job, status);
      M.say({ jobs: JSON.stringify([...jobs]) });
      if (over) return (await M.obey(status.cancelled ? { notice: "Cancelled." } : (status.result ?? status)), status);
      // Each report is drawn at the work's expense, so they come seldom until its end is near.
      const left = status.done ? ((performance.now() - began) * (status.total - status.done)) / status.done : 0;
      await new Promise((resolve) => setTimeout(resolve, status.done ? Math.min(1000, Math.max(100, left / 3)) : 250));
    }
  };

  // Work that the page at `address` is waiting for. If that never comes, it does `otherwise`.
  M.await = async (job, address, otherwise) => {
    const { result, error } = await follow(job);
    if (result || address !== M.address()) return;
    otherwise();
    if (error) M.notify(error.message);
  };

  C.Jobs = () =>
    JSON.parse(M.use(() => M.texts.jobs) ?? "[]").map(([job, { label, done, total }]) =>
      h("div", { key: job, className: "toast job" }, label,
        h("progress", { "aria-label": label, ...(total ? { value: done, max: total } : {}) }),
        h("button", { onClick: () => M.post(`api/job/${job}/cancel`) }, "Cancel")));

  const valuesOf = (element) => {
    const fields = element.closest("[data-form]")?.querySelectorAll("[name]") ?? [];
    const typed = [...fields].map((f) => [f.name, f.type === "checkbox" ? f.checked : f.value.replace(/^−/, "-")]);
    return { ...Object.fromEntries(typed), ...JSON.parse(element.dataset.values ?? "{}") };
  };

  document.addEventListener("click", async (event) => {
    if (event.target.closest("#copy-link")) {
      try {
        await navigator.clipboard.writeText(location.href);
        M.notify("Link copied.");
      } catch {
        M.notify("Copy the link from the address bar: it holds the whole view.");
      }
    }
    const button = event.target.closest("button[data-act]");
    if (!button || button.ariaBusy || (button.dataset.confirm && !confirm(button.dataset.confirm))) return;
    button.ariaBusy = true;
    await M.act(button.dataset.act, valuesOf(button));
    button.ariaBusy = null;
  });

  // A control that is not bound to the URL: a value for the action of the form around it.
  C.Box = ({ tag, name, label, value, options, className, placeholder }) =>
    h(tag, { key: String(value), name, className, placeholder, type: tag === "input" ? "text" : undefined, "aria-label": label, defaultValue: value ?? undefined },
      options?.map(([option, text]) => h("option", { key: option, value: option }, text)));

  C.Upload = ({ label, act, accept, className, multiple, limit = Infinity }) => {
    const send = async (files, element) => {
      for (const file of [...files]) {
        if (file.size > limit) M.blame({ message: `${file.name} is larger than the limit of ${limit / 1e6} MB. Check that it is the right file.` });
        else await M.act(act, { ...valuesOf(element), filename: file.name }, file);
      }
    };
    const onChange = async ({ target }) => (await send(target.files, target), (target.value = ""));
    const onDrop = (event) => (event.preventDefault(), send(event.dataTransfer.files, event.currentTarget));
    return h("label", { className: `upload ${className}`, onDrop, onDragOver: (event) => event.preventDefault() },
      label, h("input", { type: "file", accept, multiple, onChange }));
  };

  // Undo steps back through the scenarios and the baseline only; the browser's Back steps through whole views.
  const earlier = [];
  let undoing = false;
  document.addEventListener("moved", ({ detail }) => {
    const before = new URLSearchParams(detail);
    const [scenarios, baseline, active] = ["scenarios", "baseline", "active"].map((name) => before.get(name));
    const changed = ["scenarios", "baseline"].some((name) => before.get(name) !== M.params().get(name));
    if (!undoing && scenarios && changed) earlier.push({ scenarios, baseline, active });
  });
  const undo = () => {
    if (!earlier.length) return;
    undoing = true;
    M.go(earlier.pop());
    undoing = false;
  };
  C.Undo = () => h("button", { className: "quiet", onClick: undo, disabled: !M.use(() => earlier.length), title: "Ctrl+Z" }, "Undo");
  document.addEventListener("keydown", (event) => {
    const typing = event.target.closest("input[type=text], textarea");
    if (event.key === "z" && (event.ctrlKey || event.metaKey) && !typing && M.page() === "shocks") undo();
  });
}
