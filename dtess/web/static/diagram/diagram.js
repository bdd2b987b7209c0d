// The one-line diagram. Every state has a shape or a mark as well as a color.

import { button, h, setText, svg, toast } from "../shared/dom.js";
import { BANDS, MARKS, brief, loading, mw } from "../shared/format.js";
import { arrange } from "./geometry.js";
import { panZoom } from "./panzoom.js";

export const branchName = (grid, row) =>
  `${row + 1} (${grid.buses[grid.branches[row].one].bus}–${grid.buses[grid.branches[row].other].bus})`;

export const loadingOf = (picture, row) =>
  picture.rating_mw[row] ? (100 * Math.abs(picture.flow_mw[row])) / picture.rating_mw[row] : null;

/** `onSelect` gets "branch" or "bus", and the row. */
export function diagram(grid, onSelect = () => {}) {
  const { buses, wires, areas, box } = arrange(grid);
  const unitsAt = grid.buses.map(() => []);
  grid.units.forEach((unit, row) => unitsAt[unit.at].push(row));
  const parts = {
    branch: grid.branches.map((_, row) => drawBranch(grid, wires[row], row, () => choose("branch", row))),
    link: grid.links.map((_, row) => drawLink(grid, wires[grid.branches.length + row], row)),
    bus: buses.map((place, row) =>
      drawBus(grid.buses[row], place, unitsAt[row], row, () => choose("bus", row)),
    ),
  };
  const canvas = svg(
    "svg",
    { tabindex: 0, role: "img", "aria-label": "One-line diagram. Arrow keys pan, + and - zoom, 0 fits." },
    areas.map(({ kv, ...area }) => [
      svg("rect", { class: "area", rx: 14, ...area }),
      svg(
        "text",
        { class: "area-name", x: area.x + area.width - 80, y: area.y + area.height - 16 },
        `${kv} kV`,
      ),
    ]),
    [...parts.link, ...parts.branch].map((part) => part.element),
    parts.bus.map((part) => part.element),
    [...parts.link, ...parts.branch].map((part) => part.reading),
  );
  const view = panZoom(canvas, box);
  const search = h("input", {
    type: "search",
    placeholder: "Find: bus 14",
    "aria-label": "Find a bus, branch or unit",
    onkeydown: (event) => event.key === "Enter" && find(search.value),
  });
  const banner = h(".banner", { hidden: true });
  const element = h(
    ".card.diagram",
    canvas,
    banner,
    h(
      ".legend",
      h("b.long", "! above rating"),
      h("b.short", "!! above LTE"),
      h("b.critical", "!!! above STE"),
      h("span", "✕ open"),
      h("span", "○ units"),
      h("span.grow", "▼ load"),
      h(
        ".row.tools",
        search,
        button("+", () => view.scale(1.3), "small", { "aria-label": "Zoom in" }),
        button("−", () => view.scale(1 / 1.3), "small", { "aria-label": "Zoom out" }),
        button("Fit", view.fit, "small"),
      ),
    ),
  );
  let [chosen, shown] = [null, null];

  function update(picture, message = "") {
    shown = picture;
    for (const part of Object.values(parts).flat()) part.update(picture, part === chosen ? " selected" : "");
    banner.hidden = !message;
    setText(banner, message);
  }

  function choose(kind, row, reveal = false) {
    chosen = parts[kind][row];
    if (reveal) view.reveal(chosen.place);
    if (shown) update(shown, banner.textContent);
    if (kind !== "link") onSelect(kind, row);
  }

  /** Select what "bus 14", "14", "branch 23", "unit 3" or a part of a name stands for. */
  function find(text) {
    const wanted = text.trim().toLowerCase();
    const [, kind = "bus", digits] = wanted.match(/^(bus|branch|unit|link)?\s*(\d+)$/) ?? [];
    const named = (rows) =>
      digits || !wanted ? -1 : rows.findIndex((row) => row.name.toLowerCase().includes(wanted));
    const bus = {
      bus: grid.buses.findIndex((row) => row.bus === Number(digits)),
      unit: grid.units[digits - 1]?.at,
    }[kind];
    const found = [
      ["bus", bus],
      ["branch", kind === "branch" && digits - 1],
      ["link", kind === "link" && digits - 1],
      ["bus", named(grid.buses)],
      ["branch", named(grid.branches)],
    ].find(([table, row]) => parts[table][row]);
    if (found) choose(...found, true);
    else toast(`Nothing is called “${text}”. Try bus 14, branch 23 or unit 3.`);
  }

  return { element, update, find, search };
}

function drawBranch(grid, wire, row, onclick) {
  const placed = (share, turn = 0) => `translate(${wire.at(share)}) rotate(${wire.degrees + turn})`;
  const arrow = svg("path", { class: "arrow", d: "M10 0L-7 -8V8Z" });
  const title = svg("title");
  const { transformer, breaker, name } = grid.branches[row];
  const element = svg(
    "g",
    { onclick, "data-branch": row + 1 },
    title,
    svg("path", { class: "hit", d: wire.path }),
    svg("path", { class: "wire", d: wire.path }),
    transformer && [-6, 6].map((cx) => svg("circle", { class: "coil", cx, r: 9, transform: placed(0.3) })),
    breaker && svg("rect", { class: "coil", x: -7, y: -7, width: 14, height: 14, transform: placed(0.25) }),
    arrow,
    svg("path", { class: "cross", d: "M-8 -8L8 8M-8 8L8 -8", transform: `translate(${wire.at(0.78)})` }),
  );
  const place = wire.at(transformer ? 0.58 : wire.twin % 2 ? 0.3 : 0.5);
  const reading = svg("text", { x: place[0], y: place[1] });

  function update(picture, selected) {
    const [flow, closed, percent] = [picture.flow_mw[row], picture.closed[row], loadingOf(picture, row)];
    const band = BANDS[picture.band[row]];
    const state = (closed ? (band === "normal" && percent > 90 ? "near" : band) : "open") + selected;
    const frozen = picture.frozen.includes(row + 1) ? " frozen" : "";
    element.setAttribute("class", `branch ${state}${flow ? "" : " idle"}`);
    reading.setAttribute("class", `reading ${state}`);
    arrow.setAttribute("transform", placed(transformer ? 0.88 : 0.8, flow < 0 ? 180 : 0));
    const amount = percent == null ? brief(Math.abs(flow)) : loading(percent);
    setText(reading, closed ? `${amount} ${MARKS[band]}${frozen}`.trim() : "");
    const rating = percent == null ? "" : ` of ${mw(picture.rating_mw[row])}`;
    setText(
      title,
      `Branch ${branchName(grid, row)} ${name}\n${closed ? mw(Math.abs(flow)) + rating : "open"}`,
    );
  }

  return { element, reading, place, update };
}

function drawLink(grid, wire, row) {
  const { name, one, other, set_mw } = grid.links[row];
  const place = wire.at(0.5);
  const reading = svg("text", { x: place[0], y: place[1] });
  const converter = (share) => `translate(${wire.at(share)}) rotate(${wire.degrees})`;
  const ends = `${grid.buses[one].bus}–${grid.buses[other].bus}`;
  const element = svg(
    "g",
    { "data-link": row + 1 },
    svg("title", {}, `DC link ${row + 1} (${ends}) ${name}\nset to ${mw(set_mw)}`),
    svg("path", { class: "hit", d: wire.path }),
    svg("path", { class: "wire", d: wire.path }),
    [0.14, 0.86].map((share) =>
      svg("path", { class: "coil", d: "M7 0L-7 -8V8ZM7 -8V8", transform: converter(share) }),
    ),
    svg("path", { class: "cross", d: "M-8 -8L8 8M-8 8L8 -8", transform: `translate(${wire.at(0.7)})` }),
  );

  function update(picture, selected) {
    const flow = picture.link_mw[row];
    element.setAttribute("class", `branch link${flow == null ? " open" : ""}${selected}`);
    reading.setAttribute("class", "reading near");
    setText(reading, flow == null ? "DC off" : `DC ${brief(flow)}`);
  }

  return { element, reading, place, update };
}

function drawBus(bus, { left, width, x, y }, units, row, onclick) {
  const port = left + width - 12;
  const [name, output, load] = [
    [left - 5, y],
    [port + 14, y - 19],
    [port + 12, y + 18],
  ].map(([atX, atY], k) => svg("text", { x: atX, y: atY, class: k === 0 && "name" }));
  const loads = svg("g", {}, svg("path", { class: "symbol", d: `M${port} ${y}v11m-7 0h14l-7 13z` }), load);
  const element = svg(
    "g",
    { onclick, "data-bus": bus.bus },
    svg("title", {}, `Bus ${bus.bus} ${bus.name}${bus.kv ? `\n${bus.kv} kV` : ""}`),
    units.length > 0 &&
      svg(
        "g",
        { class: "unit" },
        svg("circle", { class: "symbol", cx: port, cy: y - 19, r: 10 }),
        svg("path", { class: "symbol", d: `M${port} ${y}v-9m-6 -10q3 -6 6 0t6 0` }),
        output,
      ),
    loads,
    svg("rect", { class: "busbar", x: left, y: y - 3.5, width, height: 7 }),
    name,
  );

  function update(picture, selected) {
    const [served, unserved] = [picture.load_mw[row], picture.unserved_mw[row]];
    const running = units.filter((unit) => picture.output_mw[unit] != null);
    element.setAttribute("class", `bus${picture.dead[row] ? " dead" : ""}${selected}`);
    loads.setAttribute("class", `load${unserved ? " shed" : ""}`);
    loads.setAttribute("visibility", served || unserved ? "inherit" : "hidden");
    setText(name, `${picture.dead[row] ? "dead " : ""}${bus.bus}`);
    setText(
      output,
      running.length ? brief(running.reduce((sum, unit) => sum + picture.output_mw[unit], 0)) : "off",
    );
    setText(load, unserved ? `${brief(served)} of ${brief(served + unserved)}` : brief(served));
  }

  return { element, place: [x, y], update };
}
