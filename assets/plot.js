// Draw a figure with Plotly, with its type in proportion to the text around it.
{
  const M = (window.macroscape ||= {});
  const SIZES = ["size", "standoff", "thickness", "t", "r", "b", "l"];
  const BASE_FONT = 14;

  // Copies, because Plotly writes into what it is given.
  const scaled = (value, factor, key, parent) => {
    if (typeof value === "number") {
      const sized = SIZES.includes(key) || (key === "width" && parent === "line");
      return sized ? value * factor : value;
    }
    if (Array.isArray(value)) {
      const nested = value[0] && typeof value[0] === "object" && !Array.isArray(value[0]);
      return nested ? value.map((item) => scaled(item, factor)) : key === "range" ? [...value] : value;
    }
    if (!value || typeof value !== "object") return value;
    return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, scaled(v, factor, k, key)]));
  };

  M.scaled = scaled;

  // A slide leaves out the marks that only guide a click.
  M.marksFor = (element, traces) => (element.closest(".slide") ? traces.filter(({ meta }) => meta !== "screen") : traces);

  M.zoom = (element) => parseFloat(getComputedStyle(element).fontSize) / BASE_FONT;

  M.plot = (element, figure, config = {}) => {
    const { data, layout } = scaled(figure, M.zoom(element));
    const size = { width: element.clientWidth, height: element.clientHeight };
    const quiet = { displayModeBar: false, showSendToCloud: false, showTips: false };
    return Plotly.react(element, M.marksFor(element, data), { ...layout, ...size }, { ...quiet, ...config });
  };
}
