// Line plots over time. Text goes in only as text nodes, so no file name is ever read as markup.

function append(parent, tag, text = "", attributes = {}) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const child = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

const short = (value) => (value && value < 0.001 ? value.toExponential(1) : String(Number(value.toPrecision(3))));

// Each series is {label, style, points: [{time, value, name}]}.
function plot(parent, title, allSeries) {
  const series = allSeries.map((s) => ({ ...s, points: s.points.filter((p) => Number.isFinite(p.value)) })).filter((s) => s.points.length);
  if (!series.length) return;
  const points = series.flatMap((s) => s.points);
  const extreme = (pick, key) => points.reduce((best, p) => pick(best, p[key]), points[0][key]);
  const [first, last, top] = [extreme(Math.min, "time"), extreme(Math.max, "time"), extreme(Math.max, "value") || 1];
  const x = (time) => 56 + 300 * (time - first) / (last - first || 1);
  const y = (value) => 140 - 130 * value / top;

  const box = append(parent, "div");
  const heading = append(box, "h2", title);
  const svg = append(box, "svg", "", { viewBox: "0 0 360 160", role: "img", "aria-label": title });
  for (const value of [0, top / 2, top]) {
    append(svg, "line", "", { x1: 56, x2: 356, y1: y(value), y2: y(value) });
    append(svg, "text", short(value), { x: 50, y: y(value) + 4, "text-anchor": "end" });
  }
  append(svg, "text", Number(first.toFixed(2)), { x: 56, y: 156 });
  append(svg, "text", "time", { x: 206, y: 156, "text-anchor": "middle" });
  append(svg, "text", Number(last.toFixed(2)), { x: 356, y: 156, "text-anchor": "end" });
  for (const s of series) {
    if (s.label) append(heading, "span", ` · ${s.label}`, { class: s.style });
    append(svg, "path", "", { class: s.style, d: "M" + s.points.map((p) => `${x(p.time).toFixed(1)},${y(p.value).toFixed(1)}`).join("L") });
  }

  const reading = append(box, "p", "", { class: "hint reading" });
  svg.addEventListener("pointermove", (event) => {
    const bounds = svg.getBoundingClientRect();
    const distance = (p) => Math.abs(x(p.time) - 360 * (event.clientX - bounds.left) / bounds.width);
    const nearest = series.map((s) => s.points.reduce((best, p) => (distance(p) < distance(best) ? p : best)));
    reading.textContent = `${nearest[0].name ?? nearest[0].time}: ${nearest.map((p) => short(p.value)).join(", ")}`;
  });
}
