// An event tree along time: a row per node. Only the rows in view exist, so size does not slow it.

import { button, fill, h, svg } from "../shared/dom.js";
import { brief, chance, clock } from "../shared/format.js";

const ROW = 26;
const UNFOLDED = 45;
const PRINTED_ROWS = 400;
const TICKS = [
  [0, "0"],
  [60, "1m"],
  [300, "5m"],
  [900, "15m"],
  [3600, "1h"],
  [21600, "6h"],
  [86400, "1d"],
  [604800, "1w"],
];

/** `path` holds the nodes to mark. A node with `actual` is a step of a trainee's own. */
export function treeView(nodes, { notes, path, onSelect, signal }) {
  const children = nodes.map(() => []);
  nodes.forEach((node, id) => node.parent != null && children[node.parent].push(id));
  const depths = [];
  for (const { parent } of nodes) depths.push(parent == null ? 0 : depths[parent] + 1);
  const marked = new Set([...path, ...nodes.flatMap((node, id) => (node.actual ? [id] : []))]);
  const weight = (id) => (nodes[id].actual ? 9 : 0) + nodes[id].probability;
  for (const below of children)
    below.sort(
      (a, b) => Math.round(1e3 * Math.log(weight(b) / weight(a))) || nodes[a].time_s - nodes[b].time_s,
    );
  const leaves = [...nodes.keys()].filter((id) => nodes[id].outcome && !nodes[id].actual);
  const best = (worth) =>
    leaves.reduce((one, other) => (worth(nodes[other]) > worth(nodes[one]) ? other : one));
  const worst = nodes.reduce((most, node) => Math.max(most, node.loss_mw), 1e-9);
  const open = new Set();
  const [wires, lines, ticks] = [svg("svg", { class: "wires" }), h("div"), h(".ticks")];
  const sheet = h(".sheet", lines, wires);
  const viewport = h(
    ".scrolls.viewport",
    { tabindex: 0, role: "tree", "aria-label": "Event tree", onscroll: () => draw(), onkeydown },
    sheet,
  );
  let [rows, rowOf, selected, lastTime, printing] = [[], new Map(), 0, 1, false];

  function arrange() {
    rows = [];
    for (const waiting = [0]; waiting.length;) {
      rows.push(waiting.pop());
      if (open.has(rows.at(-1))) waiting.push(...children[rows.at(-1)].toReversed());
    }
    rowOf = new Map(rows.map((id, row) => [id, row]));
    lastTime = rows.reduce((most, id) => Math.max(most, nodes[id].time_s), 60);
    draw();
  }

  /** Time runs on a scale that stretches the first minutes and squeezes the hours. */
  const xOf = (seconds, width) => 8 + ((width - 22) * Math.log1p(seconds / 240)) / Math.log1p(lastTime / 240);

  function draw() {
    const top = printing ? 0 : Math.max(Math.floor(viewport.scrollTop / ROW) - 5, 0);
    const shown = rows.slice(
      top,
      top + (printing ? PRINTED_ROWS : Math.ceil(viewport.clientHeight / ROW) + 12),
    );
    const width = 0.22 * (sheet.clientWidth || 600);
    const place = (id) => [xOf(nodes[id].time_s, width), (rowOf.get(id) - top + 0.5) * ROW];
    sheet.style.height = `${rows.length * ROW}px`;
    Object.assign(wires.style, { top: `${top * ROW}px`, height: `${shown.length * ROW}px` });
    // A wire can cross the view from a parent above it to a child below it.
    const crossing = rows
      .slice(top + shown.length)
      .filter((id) => rowOf.get(nodes[id].parent) < top + shown.length);
    const times = TICKS.filter(
      ([at], k) => at <= lastTime && (!k || xOf(at, width) - xOf(TICKS[k - 1][0], width) > 22),
    );
    fill(
      ticks,
      times.map(([at, label]) => h("span", { style: { left: `${xOf(at, width)}px` } }, label)),
    );
    fill(
      wires,
      times.map(([at]) => svg("path", { class: "rule", d: `M${xOf(at, width)} 0v${shown.length * ROW}` })),
      [...shown, ...new Map(crossing.map((id) => [nodes[id].parent, id])).values()]
        .filter((id) => id)
        .map((id) => {
          const [[x, y], [toX, toY]] = [place(nodes[id].parent), place(id)];
          return svg("path", {
            d: `M${x} ${Math.max(y, -ROW)}V${toY}H${toX}`,
            class: marked.has(id) && "on-path",
            "stroke-width": nodes[id].actual ? 3 : 1 + 5 * nodes[id].probability,
          });
        }),
      shown.map((id) => marker(nodes[id], place(id))),
    );
    fill(
      lines,
      shown.map((id, k) => line(id, top + k)),
    );
  }

  function line(id, row) {
    const { text, outcome, probability, loss_mw, time_s, actual } = nodes[id];
    const share = (value, color, label) =>
      h("span.share", { style: { "--share": `${100 * value}%`, "--fill": color } }, label);
    const words = `${notes[id] ? "✎ " : ""}${clock(time_s)} ${text}${outcome && ` → ${outcome}`}`;
    const fold = children[id].length
      ? button(open.has(id) ? "▾" : "▸", (event) => [event.stopPropagation(), toggle(id)], "plain", {
          tabindex: -1,
          "aria-label": "Fold or unfold",
        })
      : h("span");
    return h(
      `.node.${marked.has(id) ? "on-path" : ""}.${actual ? "actual" : ""}`,
      {
        role: "treeitem",
        "aria-selected": `${id === selected}`,
        "aria-expanded": children[id].length > 0 && `${open.has(id)}`,
        title: words,
        style: { top: `${row * ROW}px`, "--depth": Math.min(depths[id], 20) },
        onclick: () => choose(id),
      },
      h("span"),
      fold,
      h("span.words", words),
      share(actual ? 0 : probability, "#a9cdea", actual ? "" : chance(probability)),
      share(loss_mw / worst, "#f3b9a0", loss_mw > 1e-6 ? brief(loss_mw) : "0"),
    );
  }

  function toggle(id) {
    if (!open.delete(id)) open.add(id);
    arrange();
  }

  const unfoldTo = (id) => {
    for (let up = nodes[id].parent; up != null && !(open.has(up) && rowOf.has(up)); up = nodes[up].parent)
      open.add(up);
  };

  function choose(id) {
    selected = id;
    unfoldTo(id);
    arrange();
    const y = rowOf.get(id) * ROW;
    if (y < viewport.scrollTop || y + ROW > viewport.scrollTop + viewport.clientHeight)
      viewport.scrollTop = y - viewport.clientHeight / 2;
    return onSelect(id);
  }

  function onkeydown(event) {
    const [row, folded] = [rowOf.get(selected) ?? 0, !open.has(selected) || !children[selected].length];
    const act = {
      ArrowDown: () => choose(rows[row + 1] ?? selected),
      ArrowUp: () => choose(rows[row - 1] ?? 0),
      ArrowRight: () => folded && toggle(selected),
      ArrowLeft: () => (folded ? choose(nodes[selected].parent ?? 0) : toggle(selected)),
    }[event.key];
    if (act) event.preventDefault();
    return act?.();
  }

  function foldToWeightiest() {
    const worth = (id) => nodes[id].probability + nodes[id].risk_mw / (nodes[0].risk_mw || 1);
    open.clear();
    for (let [waiting, count] = [[0], 1]; waiting.length && count < UNFOLDED;) {
      const id = waiting.sort((a, b) => worth(a) - worth(b)).pop();
      open.add(id);
      count += children[id].length;
      waiting.push(...children[id]);
    }
    for (const id of marked) open.add(id);
    arrange();
  }

  const element = h(
    "section.card.stack.tree",
    h(
      ".row.tools",
      h("span.soft", "Jump to the"),
      button("Likeliest", () => choose(best((node) => node.probability)), "small"),
      button("Worst", () => choose(best((node) => node.loss_mw + 1e-6 * node.probability)), "small"),
      button("Riskiest", () => choose(best((node) => node.risk_mw)), "small"),
      h("span.grow"),
      button("Unfold all", () => arrange(nodes.forEach((_, id) => open.add(id))), "small"),
      button("Fold", foldToWeightiest, "small"),
    ),
    h(
      ".heading",
      ticks,
      h("span"),
      h("span", `${nodes.length.toLocaleString("en-US")} nodes; ■ ends a sequence`),
      h("span.number", "Chance"),
      h("span.number", "MW lost"),
    ),
    viewport,
  );
  new ResizeObserver(() => draw()).observe(viewport);
  for (const name of ["beforeprint", "afterprint"])
    addEventListener(name, () => draw((printing = name === "beforeprint")), { signal });
  foldToWeightiest();
  return { element, choose, draw };
}

function marker({ outcome, loss_mw }, [x, y]) {
  if (!outcome)
    return svg("circle", { cx: x, cy: y, r: 4, fill: "#fff", stroke: "#1c2630", "stroke-width": 1.5 });
  return svg("rect", {
    x: x - 4.5,
    y: y - 4.5,
    width: 9,
    height: 9,
    fill: loss_mw > 1e-6 ? "#c94a00" : "#0a7550",
  });
}
