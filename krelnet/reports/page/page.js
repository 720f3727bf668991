"use strict";
// Users' text reaches the page only through textContent, or through plain() for Plotly.
const $ = (selector, within = document) => within.querySelector(selector);
const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];
const { sheets, curves, diagram } = JSON.parse($("#data").textContent);
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const upTo = (count) => [...Array(count).keys()];
const best = (items, cost) => items.reduce((least, item) => (cost(item) < cost(least) ? item : least));
const BLUE = "#0b62c4", INK = "#1c2530", FIRST_ROWS = 20, MORE_ROWS = 200, MOST_NAMED = 60;

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// A line of the tip is a heading, or a name and its figure.
function showTip(lines, event) {
  const tip = $("#tip");
  tip.replaceChildren();
  for (const line of lines) {
    if (typeof line === "string") add(tip, "b", line);
    else line.reduce((pair, text) => (add(pair, "span", text), pair), add(tip, "div"));
  }
  tip.hidden = false;
  const beside = (at, size, room) => `${Math.max(4, at + size + 20 < room ? at + 14 : at - size - 14)}px`;
  tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

async function plot(element, traces, layout, linesOf, config = {}) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK };
  Object.assign(layout, { font, showlegend: false, hovermode: "closest" });
  await Plotly.newPlot(element, traces, layout, { displayModeBar: false, responsive: true, showTips: false, ...config });
  // With a viewBox the picture scales to the paper, as printing gives Plotly no time to draw again.
  const scalable = () => $$(".main-svg", element).forEach((svg) =>
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`));
  scalable();
  element.on("plotly_afterplot", scalable);
  for (const name of ["plotly_hover", "plotly_click"])
    element.on(name, ({ points, event }) => showTip(linesOf(points[0]), event));
  element.on("plotly_unhover", () => ($("#tip").hidden = true));
  element.on("plotly_relayouting", () => (Plotly.Fx.unhover(element), ($("#tip").hidden = true)));
}

function drawCurve(curve, at) {
  const line = { color: BLUE, shape: curve.steps ? "hv" : "linear" };
  const band = (curve.band ?? []).map((y, upper) => ({
    x: curve.x, y, mode: "lines", line: { ...line, width: 0 }, hoverinfo: "none",
    fill: upper ? "tonexty" : "none", fillcolor: "#0b62c42e",
  }));
  const [xaxis, yaxis] = curve.axes.map(({ title, log }) => ({
    title: { text: plain(title), standoff: 12 }, type: log ? "log" : "linear", rangemode: "tozero", fixedrange: true,
    automargin: true, tickformat: ",~g", nticks: log ? 6 : 9, gridcolor: "#e8ebef", zerolinecolor: "#b9c1cb",
  }));
  const points = { x: curve.x, y: curve.y, mode: curve.dots ? "lines+markers" : "lines", line, hoverinfo: "none" };
  const layout = { xaxis, yaxis, margin: { l: 70, r: 24, t: 20, b: 56 } };
  return plot($$(".curve")[at], [...band, points], layout, (point) => curve.tips[point.pointNumber]);
}

// A part is a node or a link. x and y hold the nodes' places, and then the links' middles.
async function drawMap() {
  const { x, y, tail, head, names, weights } = diagram, map = $("#map"), nodes = x.length - tail.length;
  const fineness = (count) => Math.min(1.25, Math.max(0.25, (map.clientWidth / 6 / count) ** 0.3)), fine = fineness(nodes);
  const endsOf = (part) => (part < nodes ? [part] : [tail[part - nodes], head[part - nodes]]);
  const placed = (parts) => ({ x: parts.map((part) => x[part]), y: parts.map((part) => y[part]) });
  const dots = (parts, marker) =>
    ({ ...placed(parts.filter((part) => part < nodes)), mode: "markers", marker, hoverinfo: "skip" });
  // One path for many links: a trace would make an element of each.
  const lines = (parts, line, layer = "below") => ({
    type: "path", layer, line,
    path: "M0,0" + parts.filter((part) => part >= nodes).map((part) => {
      const [a, b] = endsOf(part), bend = (at) => 2 * at[part] - (at[a] + at[b]) / 2;
      return `M${x[a]},${y[a]}Q${bend(x)},${bend(y)} ${x[b]},${y[b]}`;
    }).join(""),
  });
  const all = upTo(x.length), isNew = (part) => part >= nodes + diagram.built, picked = diagram.picks.flat();
  const shaded = new Set(diagram.shades.flatMap((shade) => shade.parts));
  const sizes = (parts) => parts.filter((part) => part < nodes).map((node) => fine * (weights ? 8 + 15 * weights[node] : 11));
  const shapes = [
    lines(all.filter((part) => !isNew(part)), { color: "#a9b2bd", width: Math.max(0.6, 1.3 * fine) }),
    ...diagram.shades.map(({ colour, parts }) => lines(parts, { color: colour ?? "#a9b2bd", width: 3 * fine })),
    lines(picked.filter((part) => !isNew(part)), { color: BLUE, width: 4.5 }, nodes > 1000 ? "above" : "below"),
    lines(picked.filter(isNew), { color: BLUE, width: 3.5, dash: "dot" }),
  ];
  const heading = (link) => (180 / Math.PI) * Math.atan2(...[x, y].map((at) => at[head[link - nodes]] - at[tail[link - nodes]]));
  const rim = (color) => ({ color, width: Math.min(1, fine) * (nodes < 3000) });
  // The pointer finds parts on an unseen line, with more points along each link where there are few.
  const along = tail.length < 1500 ? [0.2, 0.35, 0.65, 0.8] : [];
  const spots = all.concat(along.flatMap(() => all.slice(nodes)));
  const spotted = (at) => all.map((part) => at[part]).concat(along.flatMap((t) => all.slice(nodes).map((link) => {
    const [a, b] = endsOf(link);
    return at[a] + t * (at[b] - at[a]) + 4 * t * (1 - t) * (at[link] - (at[a] + at[b]) / 2);
  })));
  const fewSources = diagram.sources.length < 12;  // many would hide the nodes at risk
  const sources = dots(diagram.sources, { symbol: "square", size: fewSources ? 12 : 8 * fine, color: "#2a8c82", line: rim("white") });
  const traces = [
    { x: spotted(x), y: spotted(y), mode: "none", hoverinfo: "none" },
    { ...dots([], { symbol: "arrow", size: 10 * fine, color: "#7d8793", angle: diagram.oneWay.map(heading) }), ...placed(diagram.oneWay) },
    dots(all.filter((part) => !shaded.has(part)), { size: 6 * fine, color: "#7d8793" }),
    ...(fewSources ? [] : [sources]),
    ...diagram.shades.map(({ colour, parts }) =>
      dots(parts, { size: sizes(parts), color: colour ?? "white", opacity: 1, line: rim("#00000066") })),
    dots(diagram.terminals, { symbol: "diamond", size: Math.max(7, 12 * fine), color: INK, line: rim("white") }),
    ...(fewSources ? [sources] : []),
    dots(picked, { symbol: "circle-open", size: 12 + 10 * fine, color: BLUE, line: { width: 2.5 } }),
  ];
  // A name goes on the side of its node that is furthest from the node's links.
  const SIDES = ["middle right", "top right", "top center", "top left", "middle left", "bottom left", "bottom center", "bottom right"];
  const neighbours = upTo(nodes).map(() => []);
  tail.forEach((a, link) => (neighbours[a].push(head[link]), neighbours[head[link]].push(a)));
  const sideOf = (node) => best([2, 6, 0, 4, 1, 3, 5, 7], (side) => neighbours[node].reduce((most, other) =>
    Math.max(most, Math.cos(Math.atan2(y[other] - y[node], x[other] - x[node]) - (side * Math.PI) / 4)), 0));
  const labels = (named) => ({
    ...placed(named), textposition: named.map((node) => SIDES[sideOf(node)]),
    text: named.map((node) => plain(names[node].length > 22 ? `${names[node].slice(0, 21)}…` : names[node])),
  });
  const alwaysNamed = nodes <= MOST_NAMED ? upTo(nodes) : diagram.terminals.length < 12 ? diagram.terminals : [];
  traces.push({
    ...dots([], { opacity: 0, size: weights ? 22 : 15 }), ...labels(alwaysNamed), mode: "markers+text",
    textfont: { size: 11.5, shadow: "0 0 2px white, 0 0 2px white, 0 0 3px white" },
  });

  const extent = (parts, least) => [x, y].map((at) => {
    const values = parts.flatMap(endsOf).map((node) => at[node]);
    const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
    const pad = least + 0.06 * (high - low);
    return [low - pad, high + pad];
  });
  const whole = extent(upTo(nodes), 1000);
  const pixel = Math.max((whole[0][1] - whole[0][0]) / map.clientWidth, (whole[1][1] - whole[1][0]) / map.clientHeight);
  const taken = (nodes <= 300 ? upTo(nodes) : picked).map((part) => [x[part] / pixel, y[part] / pixel, 1]);
  for (const node of alwaysNamed)
    taken.push([x[node] / pixel + 24 * Math.cos((sideOf(node) * Math.PI) / 4), y[node] / pixel + 20 * Math.sin((sideOf(node) * Math.PI) / 4), 3]);
  const numbered = diagram.picks.flatMap((parts, rank) => parts.slice(0, parts.length <= 4 ? 4 : 1).map((part) => [part, rank]));
  const annotations = numbered.map(([part, rank]) => {
    const [a, b = a] = endsOf(part), length = Math.hypot(x[b] - x[a], y[b] - y[a]) / pixel;
    // The worst parts are often neighbours, so each number goes where there is most room.
    const around = upTo(24).map((k) => [Math.cos, Math.sin].map((turn) => (k < 12 ? 26 : 44) * turn(0.8 + (k * Math.PI) / 6)));
    const crowding = ([dx, dy]) => taken.reduce((sum, [u, v, weight]) =>
      sum + weight * Math.max(0, 26 - Math.hypot(x[part] / pixel + dx - u, y[part] / pixel + dy - v)), Math.hypot(dx, dy) / 4);
    if (length > 60) around.push([0, 0]);  // a long link carries its number
    const [dx, dy] = best(around, crowding);
    taken.push([x[part] / pixel + dx, y[part] / pixel + dy, 6]);
    return {
      x: x[part], y: y[part], showarrow: Boolean(dx || dy), ax: dx, ay: -dy, text: `<b>${rank + 1}</b>`, width: 17, height: 17, borderpad: 1,
      bgcolor: BLUE, bordercolor: "white", font: { color: "white", size: 11 }, arrowcolor: BLUE, arrowwidth: 1.3, arrowhead: 0,
    };
  });

  const rowsAt = sheets.map((sheet) => {
    const first = new Map();
    sheet.parts.forEach((parts, row) => parts.forEach((part) => {
      if (!first.has(part) || (parts.length === 1 && sheet.parts[first.get(part)].length > 1)) first.set(part, row);
    }));
    return first;
  });
  const nameOf = (part) => {
    if (part < nodes) return `${diagram.sources.includes(part) ? "Source" : "Node"} ${names[part]}`;
    const ends = endsOf(part).map((node) => names[node]).join(diagram.oneWay.includes(part) ? " -> " : " -- ");
    const own = diagram.linkNames[part - nodes];
    return `${isNew(part) ? "New link" : "Link"} ${own ? `${own} (${ends})` : ends}`;
  };
  const linesOf = ({ pointNumber }) => {
    const part = spots[pointNumber];
    return sheets.reduce((said, sheet, at) => {
      const row = rowsAt[at].get(part), filled = sheet.columns.filter((column) => column.texts[row]);
      if (row === undefined) return said;
      if (sheet.parts[row].length > 1 || said.length > 1 || !sheet.ofParts)
        said.push(`${sheet.title}: ${filled.filter((column) => column.naming).map((column) => column.texts[row]).join(" to ")}`);
      const figures = filled.filter((column) => column.values);
      return said.concat(figures.map((column) => [`${column.title} ${column.words}`, column.texts[row]]));
    }, [nameOf(part)]);
  };
  const layout = {
    shapes, annotations, dragmode: "pan", hoverdistance: 14, margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: { visible: false, range: [...whole[0]] }, yaxis: { visible: false, range: [...whole[1]], scaleanchor: "x" },
  };
  await plot(map, traces, layout, linesOf, { scrollZoom: true, doubleClick: false });

  // Close up, the dots grow to their full size and the nodes get their names.
  const small = traces.map((trace) => trace.marker?.size ?? 0);
  let drawn = JSON.stringify([1, alwaysNamed]);
  map.on("plotly_relayout", () => {
    const [[left, right], [bottom, top]] = [map.layout.xaxis.range, map.layout.yaxis.range];
    const seen = upTo(nodes).filter((node) => left < x[node] && x[node] < right && bottom < y[node] && y[node] < top);
    const growth = Math.max(1, Math.floor((2 * Math.min(1, fineness(seen.length))) / fine) / 2);
    const named = seen.length <= MOST_NAMED && nodes > MOST_NAMED ? seen : alwaysNamed;
    if (drawn === (drawn = JSON.stringify([growth, named]))) return;
    traces.slice(1, -2).forEach(({ marker }, at) =>
      (marker.size = small[at + 1].map?.((size) => size * growth) ?? Math.max(small[at + 1], Math.min(12, small[at + 1] * growth))));
    Object.assign(traces.at(-1), labels(named));
    Plotly.redraw(map);
  });
  const view = (ranges, marked = []) => Plotly.relayout(map, {
    "xaxis.range": [...ranges[0]], "yaxis.range": [...ranges[1]],
    shapes: [...shapes, lines(marked, { color: INK, width: 2 }, "above"), ...marked.filter((part) => part < nodes).slice(0, 200).map((node) => ({
      type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: x[node], yanchor: y[node],
      x0: -16, x1: 16, y0: -16, y1: 16, line: { color: INK, width: 2 },
    }))],
  });
  const zoom = (by) => view([map.layout.xaxis, map.layout.yaxis].map(({ range: [a, b] }) =>
    [-1, 1].map((side) => (a + b) / 2 + (side * by * (b - a)) / 2)));
  $("#zoom-in").onclick = () => zoom(0.5);
  $("#zoom-out").onclick = () => zoom(2);
  $("#zoom-all").onclick = () => view(whole);
  diagram.show = (parts) => {
    view(nodes <= MOST_NAMED ? whole : extent(parts, 150000 / Math.sqrt(nodes)), parts);
    map.scrollIntoView({ block: "nearest" });
  };
  $$("#picks button").forEach((button, rank) => (button.onclick = () => diagram.picks[rank].length && diagram.show(diagram.picks[rank])));
}

function setUpSheet(sheet, at) {
  const panel = $$(".sheet")[at], headers = $$("th", panel), order = upTo(sheet.count), { columns } = sheet;
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const byName = new Intl.Collator(undefined, { numeric: true }).compare;
  const words = columns.filter((column) => !column.values || column.naming || column === columns[0]);
  const ranked = columns.find((column) => column.ranks && column.values);
  const greatest = ranked?.values.reduce((most, value) => (value > most && value < 1e300 ? value : most), 0);
  let most = FIRST_ROWS;

  function show() {
    const wanted = folded($("#filter").value.trim());
    const found = !wanted ? order : order.filter((row) =>
      words.some((column) => folded(`${column.texts[row]} ${column.names?.[row] ?? ""}`).includes(wanted)));
    const body = $("tbody", panel), shown = found.slice(0, most);
    body.replaceChildren();
    for (const row of shown) {
      const line = add(body, "tr", "", sheet.parts?.[row].length ? "placed" : "");
      if (line.className) line.onclick = () => diagram.show?.(sheet.parts[row]);
      for (const column of columns) {
        const [text, aside] = column.values ? column.texts[row].split(/ (?=±)/) : [column.texts[row], column.names?.[row] && `(${column.names[row]})`];
        const cell = add(line, "td", text, column.values ? "number" : "");
        if (aside) add(cell, "span", ` ${aside}`, "margin");
        if (column !== ranked) continue;
        cell.classList.add("ranks");
        cell.style.setProperty("--share", `${Math.min(100, (100 * column.values[row]) / greatest || 0)}%`);
      }
    }
    const count = (rows) => rows.length.toLocaleString("en");
    $(".count", panel).textContent = `${count(shown)} of ${count(found)} rows${wanted ? ` that match “${$("#filter").value}”` : ""}.`;
    $(".more", panel).hidden = shown.length === found.length;
  }

  columns.forEach(({ values, texts, ranks }, index) => {
    if (ranks) headers[index].ariaSort = "descending";
    $("button", headers[index]).onclick = () => {
      const was = headers[index].ariaSort, sign = (was ? was === "ascending" : values) ? -1 : 1;
      headers.forEach((header) => header.removeAttribute("aria-sort"));
      headers[index].ariaSort = sign > 0 ? "ascending" : "descending";
      order.sort((a, b) => !texts[a] - !texts[b] || sign * (values ? values[a] - values[b] : byName(texts[a], texts[b])) || a - b);
      show();
    };
  });
  $(".more", panel).onclick = () => ((most += Math.max(most, MORE_ROWS)), show());
  $("#filter").addEventListener("input", () => ((most = FIRST_ROWS), show()));
  show();
}

function openTab(chosen) {
  $$("[role=tab]").forEach((tab, at) => {
    tab.ariaSelected = at === chosen;
    tab.onclick = () => openTab(at);
    $$(".sheet")[at].hidden = at !== chosen;
  });
}

sheets.forEach(setUpSheet);
openTab(0);
addEventListener("scroll", () => ($("#tip").hidden = true));
performance.mark("tables");
addEventListener("load", async () => {
  await Promise.all([diagram && drawMap(), ...curves.map(drawCurve)]);
  document.body.dataset.ready = performance.now();
});
