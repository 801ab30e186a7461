// Search over the manual's sections. A section must hold every word typed, at the start of a word.
(() => {
  const SHOWN = 12;
  const root = new URL(".", document.currentScript.src);
  const box = document.querySelector("input[type=search]");
  const found = document.getElementById("found");

  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const unaccented = (text) => text.normalize("NFD").replace(/\p{M}/gu, "");
  const stems = (query) =>
    (unaccented(query).match(/[\p{L}\p{N}]+/gu) ?? []).map((word) => word.replace(/(?<=.{3})(ies|s|y)$/i, ""));
  const pattern = (source) => new RegExp(`(?<![\\p{L}\\p{N}])(${source})`, "giu");
  const count = (text, sought) => unaccented(text).match(sought)?.length ?? 0;

  // A heading counts most, then the page's title. Repeats count for less and less.
  const weight = (section, sought) =>
    (count(section.title, sought) && 4 + 12 / section.title.length ** 0.5) +
    (count(section.page, sought) && 2) +
    Math.log1p(count(section.text, sought));

  function ranked(words) {
    const each = words.map(pattern);
    const phrase = pattern(words.join("\\p{L}*[^\\p{L}\\p{N}]+"));
    return window.manualSections
      .filter((section) => each.every((word) => weight(section, word)))
      .map((section) => [[phrase, ...each].reduce((sum, one) => sum + weight(section, one), 0), section])
      .sort((a, b) => b[0] - a[0])
      .map(([, section]) => section);
  }

  function result({ url, page, title, text }, words) {
    const any = pattern(words.join("|"));
    const start = text.lastIndexOf(" ", Math.max(0, text.search(any) - 40)) + 1;
    const excerpt = ((start ? "… " : "") + text.slice(start, start + 240)).split(any);
    const marked = excerpt.map((part, at) => (at % 2 ? element("mark", {}, part) : part));
    const heading = element("strong", {}, title === page ? page : `${page} › ${title}`);
    return element("li", {}, element("a", { href: new URL(url, root) }, heading, element("span", {}, ...marked)));
  }

  function search() {
    const words = stems(box.value);
    found.hidden = !words.length || !window.manualSections;
    if (found.hidden) return;
    const sections = ranked(words);
    const some = sections.length > SHOWN ? `The best ${SHOWN} of ${sections.length} sections` : `Sections found: ${sections.length}`;
    found.querySelector("p").textContent = sections.length ? some : "No section has all of those words. Try fewer.";
    found.querySelector("ol").replaceChildren(...sections.slice(0, SHOWN).map((one) => result(one, words)));
  }

  const load = () => document.head.append(element("script", { src: new URL("sections.js", root), onload: search }));
  box.addEventListener("focus", load, { once: true });
  box.addEventListener("input", search);
  document.addEventListener("click", ({ target }) => (target === box ? search() : (found.hidden = true)));
  document.addEventListener("keydown", (event) => {
    const stops = [box, ...(found.hidden ? [] : found.querySelectorAll("a"))];
    const at = stops.indexOf(event.target);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (at < 0 && event.key === "/") box.focus();
    else if (at >= 0 && step) stops[at + step]?.focus();
    else if (at === 0 && event.key === "Enter") stops[1]?.click();
    else if (at >= 0 && event.key === "Escape") {
      box.focus();
      found.hidden = true;
    } else return;
    event.preventDefault();
  });
})();
