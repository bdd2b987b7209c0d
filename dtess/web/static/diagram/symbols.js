// The symbols of the one-line diagram. Every state has a shape or a mark as well as a color.

import { setAttribute, setText, svg } from "../shared/dom.js";
import { BANDS, MARKS, brief, loading, mw } from "../shared/format.js";
import { CLOSING, closingText, differences } from "../shared/island_format.js";
import { between, branchName, busName } from "../shared/names.js";
import { powersOf, powersText } from "../shared/voltage_format.js";
import { route } from "./geometry.js";
import { inParts, islandSymbols } from "./island_symbols.js";
import { voltageSymbols } from "./voltage_symbols.js";

const LONGEST_LABEL = 19;

export const loadingOf = (picture, row) =>
  picture.rating_mw[row] ? (100 * Math.abs(picture.flow_mw[row])) / picture.rating_mw[row] : null;

/** Each takes the `map`, a part of its plan, and what to do on a click. */
export const SYMBOLS = { bus: drawBus, branch: drawBranch, link: drawLink, tie: drawTie };

function drawBranch({ grid, voltages }, part, onclick) {
  const [wire, { row }] = [route(part), part];
  const placed = (share, turn = 0) => `translate(${wire.at(share)}) rotate(${wire.degrees + turn})`;
  const arrow = svg("path", { class: "arrow", d: "M10 0L-7 -8V8Z", visibility: "hidden" });
  const title = svg("title", {}, `Branch ${branchName(grid, row)}`);
  const { transformer, breaker, name } = grid.branches[row];
  const style = { "--level": voltages.levels[voltages.ofWire(part)].color };
  const element = svg(
    "g",
    { class: "branch", onclick, "data-branch": row + 1, style },
    title,
    svg("path", { class: "hit", d: wire.path }),
    svg("path", { class: "wire", d: wire.path }),
    transformer && [-6, 6].map((cx) => svg("circle", { class: "coil", cx, r: 9, transform: placed(0.3) })),
    breaker && svg("rect", { class: "coil", x: -7, y: -7, width: 14, height: 14, transform: placed(0.25) }),
    arrow,
    svg("path", { class: "cross", d: "M-8 -8L8 8M-8 8L8 -8", transform: `translate(${wire.at(0.78)})` }),
  );
  const [x, y] = wire.at((transformer ? [0.58, 0.78] : [0.5, 0.3, 0.7])[wire.twin % (transformer ? 2 : 3)]);
  const reading = svg("text", { x, y });

  function update({ picture, inMw }, selected) {
    if (!picture) return setAttribute(element, "class", `branch${selected}`);
    const [flow, closed, percent] = [picture.flow_mw[row], picture.closed[row], loadingOf(picture, row)];
    const band = BANDS[picture.band[row]];
    const state =
      (closed ? (band === "normal" && percent > 90 ? "near" : band) : "open") +
      partOf(grid, picture, row) +
      selected;
    const frozen = picture.frozen.includes(row + 1) ? " frozen" : "";
    setAttribute(element, "class", `branch ${state}`);
    setAttribute(reading, "class", `reading ${state}`);
    setAttribute(arrow, "visibility", closed && flow ? "inherit" : "hidden");
    setAttribute(arrow, "transform", placed(transformer ? 0.88 : 0.8, flow < 0 ? 180 : 0));
    const size = brief(Math.abs(grid.ac ? picture.active_mw[row] : flow));
    const amount =
      grid.ac && selected
        ? `${size} MW ${powersOf(picture, row)[1]} Mvar${percent == null ? "" : ` ${loading(percent)}`}`
        : percent == null
          ? `${size}${inMw ? " MW" : ""}`
          : `${inMw ? `${size} MW ` : ""}${loading(percent)}`;
    // Readings in MW are long, so equal circuits share one.
    const same = (key, other) => picture[key][other] === picture[key][row];
    const equal = part.parallel.filter(
      (it) =>
        it === part ||
        (inMw &&
          it.kind === "branch" &&
          ["flow_mw", "rating_mw", "closed"].every((key) => same(key, it.row))),
    );
    const times = equal.length > 1 ? `${equal.length} × ` : "";
    const speaks = closed && (equal[0] === part || frozen);
    const checked =
      picture.closing?.[row] >= CLOSING.inStep &&
      (picture.closing[row] > CLOSING.inStep || picture.apart_deg[row] == null || selected);
    const [apart] = checked ? differences(picture, row) : [];
    const check = apart ? `${state.includes("blocked") ? "✗" : "✓"} Δ${apart}` : "";
    const dark = state.includes("dark");
    setText(reading, speaks && !dark ? `${times}${amount} ${MARKS[band]}${frozen}`.trim() : check);
    const limit = grid.ac ? `${brief(picture.rating_mw[row] ?? 0)} MVA` : mw(picture.rating_mw[row] ?? 0);
    const carried =
      (grid.ac ? powersText(picture, row) : mw(Math.abs(flow))) + (percent == null ? "" : ` of ${limit}`);
    const open = picture.closing ? `open: ${closingText(grid, picture, row)}` : "open";
    setText(title, `Branch ${branchName(grid, row)} ${name}\n${closed ? carried : open}`);
  }

  return { element, reading, update, home: [x, y], along: wire.at, coil: transformer && wire.at(0.3) };
}

/** With frequency or restoration: the classes that tell what is live, dark, and ready to be closed. */
function partOf(grid, picture, row) {
  if (!picture.closing) return "";
  const [closing, { one, other }] = [picture.closing[row], grid.branches[row]];
  if (picture.dead[one] && picture.dead[other]) return closing === CLOSING.repair ? " dark broken" : " dark";
  if (closing === CLOSING.closed) return inParts(picture) ? " live" : "";
  if (closing === CLOSING.outOfStep) return " blocked";
  return closing === CLOSING.energizes || closing === CLOSING.inStep ? " closable" : "";
}

function drawLink({ grid }, part) {
  const [wire, { row, joint }] = [route(part), part];
  const [x, y] = wire.at(0.5);
  const reading = svg("text", { class: "reading near", x, y });
  const converter = (share) => `translate(${wire.at(share)}) rotate(${wire.degrees})`;
  const element = svg(
    "g",
    { "data-link": row + 1 },
    svg(
      "title",
      {},
      `DC link ${row + 1} (${between(grid, joint)}) ${joint.name}\nset to ${mw(joint.set_mw)}`,
    ),
    svg("path", { class: "hit", d: wire.path }),
    svg("path", { class: "wire", d: wire.path }),
    [0.14, 0.86].map((share) =>
      svg("path", { class: "coil", d: "M7 0L-7 -8V8ZM7 -8V8", transform: converter(share) }),
    ),
    svg("path", { class: "cross", d: "M-8 -8L8 8M-8 8L8 -8", transform: `translate(${wire.at(0.7)})` }),
  );

  function update({ picture }, selected) {
    const flow = picture ? picture.link_mw[row] : joint.set_mw;
    setAttribute(element, "class", `branch link${flow == null ? " open" : ""}${selected}`);
    setText(reading, flow == null ? "DC off" : `DC ${brief(flow)}`);
  }

  return { element, reading, update };
}

function drawTie(_, part) {
  const [wire, { via }] = [route(part), part.joint];
  const [x, y] = wire.at(0.5);
  const reading = svg("text", { class: "reading", x, y }, `via ${via} bus${via > 1 ? "es" : ""}`);
  return {
    element: svg("path", { class: "tie", d: wire.path }),
    reading,
    update() {},
    home: [x, y],
    along: wire.at,
  };
}

function drawBus(map, part, onclick) {
  const [{ grid, voltages, unitsAt }, { row, left, width, y }] = [map, part];
  const [bus, units, port] = [grid.buses[row], unitsAt[row], left + width - 12];
  const [name, label, beyond, output, load, tag, hertz] = [
    ["name", left - 5, y],
    ["label", left - 2, y - 18],
    ["label beyond", left - 2, y + 18],
    [false, port + 14, y - 19],
    [false, port + 12, y + 18],
    ["remedy", left + width + 6, y],
    ["hertz", left + width + 10, y],
  ].map(([kind, atX, atY]) => svg("text", { x: atX, y: atY, class: kind }));
  const loads = svg("g", {}, svg("path", { class: "symbol", d: `M${port} ${y}v11m-7 0h14l-7 13z` }), load);
  const heading = `Bus ${busName(grid, row)}${bus.kv ? `\n${bus.kv} kV` : ""}`;
  const [title, ac] = [svg("title", {}, heading), grid.ac && voltageSymbols(map, part, port)];
  const island = islandSymbols(map, part);
  const level = voltages.ofBus[row];
  const style = level < voltages.levels.length - 1 ? { "--level": voltages.levels[level].color } : {};
  const element = svg(
    "g",
    { onclick, "data-bus": bus.bus, style },
    title,
    island.element,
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
    ac?.element,
    [name, label, beyond, tag, hertz],
  );
  setText(label, shortened(bus.label ?? ""));

  function update({ picture, tags, beyondOf, countdowns }, selected) {
    const [served, unserved, dead] = ["load_mw", "unserved_mw", "dead"].map((key) => picture?.[key][row]);
    setAttribute(
      element,
      "class",
      `bus${dead ? ` dead${picture.unit_state ? " dark" : ""}` : ""}${selected}`,
    );
    const words = island.update(picture);
    setAttribute(loads, "class", `load${unserved ? " shed" : ""}`);
    setAttribute(loads, "visibility", served || unserved ? "inherit" : "hidden");
    setText(name, `${dead ? "dead " : (words.before ?? "")}${bus.bus}`);
    if (!picture) return;
    const running = units.filter((unit) => picture.output_mw[unit] != null);
    const given = running.length
      ? brief(running.reduce((sum, unit) => sum + picture.output_mw[unit], 0))
      : "off";
    setText(
      output,
      !words.units
        ? given
        : !running.length && words.units.startsWith("↻")
          ? words.units
          : `${given} ${words.units}`,
    );
    const cold = picture.cold_mw?.[row] ?? 0;
    const drawn = cold ? `${brief(served - cold)}+${brief(cold)}` : brief(served);
    const taken = unserved ? `${drawn} of ${brief(served - cold + unserved)}` : drawn;
    setText(load, `${words.load ?? ""}${taken}`);
    setText(hertz, tags?.get(row) ? "" : (words.beside ?? ""));
    setText(tag, tags?.get(row) ?? "");
    setText(beyond, beyondOf?.(row) ?? "");
    ac?.update({ picture, countdowns });
    if (ac || picture.island)
      setText(
        title,
        [heading, ...[ac, picture.island && island].flatMap((it) => it?.about(picture) ?? [])].join("\n"),
      );
  }

  return { element, update };
}

/** The end of a name often tells it from its neighbors'. */
export const shortened = (text) =>
  text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 7)}…${text.slice(-5)}` : text;
