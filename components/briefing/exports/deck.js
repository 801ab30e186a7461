// The exported page: every slide at once for print, or one at a time with a date slider.
{
  const M = window.macroscape;
  const [charts, packed] = ["charts", "frames"].map((id) => JSON.parse(document.getElementById(id).text));
  const slides = [...document.querySelectorAll(".slide")];
  const part = (i, name) => slides[i].querySelector(`.${name}`);
  const PARTS = ["title", "caption", "text"];
  const written = slides.map((_, i) => Object.fromEntries(PARTS.map((name) => [name, part(i, name).textContent])));

  const draw = (i, { figure, table }, words) => {
    for (const name of PARTS) part(i, name).textContent = words[name];
    if (table) {
      const cell = (text, k) => Object.assign(document.createElement("td"), { textContent: text, className: table.numeric[k] ? "number" : "" });
      const body = slides[i].querySelector("tbody");
      body.replaceChildren();
      for (const row of table.rows) body.insertRow().append(...row.map(cell));
    }
    slides[i].querySelectorAll(".title, .caption, .text, .source, .table").forEach(M.fit);
    return figure && M.plot(part(i, "plot"), figure, { staticPlot: !packed });
  };

  const unpack = async (text) => {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  };

  const present = () => {
    const [dates, slider] = ["#dates", "#dates input"].map((selector) => document.querySelector(selector));
    let frames = [];

    const move = () => {
      const [i, frame] = [M.stage.index, frames[slider.value]];
      document.getElementById("date").textContent = slider.ariaValueText = frame?.date ?? "";
      const home = !frame || frame.home;
      document.querySelector("[data-present=restore]").disabled = home;
      return home ? draw(i, charts[i], written[i]) : draw(i, frame, M.liveWords(frame));
    };

    const open = async (index) => {
      slides.forEach((slide, i) => (slide.hidden = i !== index));
      history.replaceState(null, "", `#${index + 1}`);
      document.getElementById("count").textContent = `${index + 1} / ${slides.length}`;
      M.onStage({ index, count: slides.length, notes: part(index, "spoken").textContent, open, restore: () => open(index) });
      [frames, dates.hidden] = [[], true];
      move();
      const unpacked = packed[index] ? await unpack(packed[index]) : [];
      if (M.stage.index !== index || unpacked.length < 2) return;
      [frames, dates.hidden] = [unpacked, false];
      Object.assign(slider, { max: frames.length - 1, value: frames.findIndex((frame) => frame.home) });
      move();
    };

    slider.addEventListener("input", move);
    addEventListener("resize", move);
    open(Math.min(Math.max(parseInt(location.hash.slice(1)) || 1, 1), slides.length) - 1);
  };

  // The title reaches the PDF only if every chart was drawn, which is how the export knows.
  if (packed) present();
  else Promise.all(slides.map((_, i) => draw(i, charts[i], written[i]))).then(() => (document.title = `${document.body.dataset.title} · Macroscape`));
}
