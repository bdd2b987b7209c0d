// The one-line diagram: the whole grid or a branch's neighborhood, with a legend and tools.

import { watcher } from "../shared/changes.js";
import { button, fill, h, setText, toast } from "../shared/dom.js";
import { hasNames } from "../shared/names.js";
import { closeup } from "./closeup.js";
import { wholePlan } from "./geometry.js";
import { remedies, remedyTags } from "./remedies.js";
import { matches } from "./search.js";
import { FEW_BUSES, sheet } from "./sheet.js";
import { controlTags } from "./voltage_remedies.js";
import { shuntsByBus } from "./voltage_symbols.js";
import { voltageLevels } from "./voltages.js";

export { branchName } from "../shared/names.js";
export { loadingOf } from "./symbols.js";

const TAGGED = { units: 3, loads: 1 };

/** `onSelect` gets "branch" or "bus", and the row. */
export function diagram(grid, onSelect = () => {}) {
  const map = mapOf(grid);
  const whole = sheet(map, wholePlan(grid), choose, (part) =>
    part.kind === "branch" && picture.band[part.row] ? examine(part.row) : reveal(part),
  );
  const search = h("input", {
    type: "search",
    placeholder: hasNames(grid) ? "Find a station" : "Find: bus 14",
    "aria-label": "Find a bus, branch or unit",
    onkeydown: (event) => event.key === "Enter" && find(search.value),
  });
  const [stage, banner] = [h(".stage", whole.element), h(".banner", { hidden: true })];
  const nearby = button("Around", () => showAround(chosen.row), "small", {
    disabled: true,
    title: "The stations around the selected branch",
  });
  const view = () => (near?.sheet() ?? whole).view;
  const element = h(
    ".card.diagram",
    { onkeydown: (event) => event.key === "Escape" && showWhole() },
    stage,
    h(
      ".legend",
      h(".keys", keys(map.voltages.levels, grid), banner),
      h(
        ".row.tools",
        nearby,
        search,
        button("+", () => view().scale(1.5), "small", { "aria-label": "Zoom in" }),
        button("−", () => view().scale(1 / 1.5), "small", { "aria-label": "Zoom out" }),
        button("Fit", () => view().fit(), "small"),
      ),
    ),
  );
  const changed = watcher();
  let [picture, chosen, near, relieving, turn] = [null, null, null, null, { text: "", count: 0 }];
  let excursions;

  /**
   * In a review, the picture itself says which branch is `relieved`, and has its `relief`.
   * `voltages` lists the buses outside their band, for their countdowns.
   */
  function update(next, message = "", voltages = undefined) {
    [picture, excursions] = [next, voltages];
    if (picture?.relieved !== undefined)
      relieving = picture.relieved && {
        branch: picture.relieved - 1,
        relief: { shed: picture.relief, ...picture.remedies },
      };
    banner.hidden = !message;
    setText(banner, message);
    element.classList.toggle("noted", Boolean(message));
    draw();
  }

  function draw() {
    if (!changed(picture, chosen, near, relieving, excursions)) return;
    const wanted =
      picture && relieving && (near ? near.branch === relieving.branch : picture.band[relieving.branch]);
    const found = wanted ? remedies(grid, picture, relieving.relief) : null;
    nearby.disabled = chosen?.kind !== "branch" || chosen.row === near?.branch;
    const countdowns = new Map(excursions?.map((it) => [it.bus, it]));
    const tags = picture?.voltage_band?.[relieving?.bus]
      ? controlTags(grid, relieving.relief)
      : found && remedyTags(found, TAGGED.units, TAGGED.loads);
    if (near) near.update(picture, chosen, found, countdowns);
    else whole.update({ picture, chosen, countdowns, tags });
  }

  function choose({ kind, row }) {
    chosen = { kind, row };
    draw();
    if (kind !== "link") onSelect(kind, row);
  }

  function showAround(branch) {
    near = closeup(map, branch, stage.getBoundingClientRect(), choose, showWhole);
    fill(stage, near.element);
    draw();
  }

  function showWhole() {
    if (!near) return;
    near = null;
    fill(stage, whole.element);
    draw();
  }

  function reveal(part) {
    if (!near?.sheet().has(part)) showWhole();
    (near?.sheet() ?? whole).reveal(part);
    choose(part);
  }

  /** Select a branch and show its neighborhood. A small grid is its own neighborhood. */
  function examine(row) {
    if (grid.buses.length <= FEW_BUSES) return reveal({ kind: "branch", row });
    if (near?.branch !== row) showAround(row);
    return choose({ kind: "branch", row });
  }

  /** Select what "bus 14", "14", "branch 23", "unit 3" or a name stands for. Once more: the next. */
  function find(text) {
    const found = matches(grid, text);
    if (!found.length) return toast(`Nothing is called “${text}”. Try bus 14, branch 23 or unit 3.`);
    turn = { text, count: text === turn.text ? (turn.count + 1) % found.length : 0 };
    if (found.length > 1) toast(`Match ${turn.count + 1} of ${found.length}. Enter shows the next.`);
    return reveal(found[turn.count]);
  }

  /** Mark what helps. `next` has a row as `branch` or `bus` and the `relief` of each move, or is null. */
  function relieve(next) {
    relieving = next;
    draw();
  }

  return { element, update, find, search, examine, relieve, showWhole };
}

/** The grid with what all its sheets look up. */
function mapOf(grid) {
  const [unitsAt, branchesAt] = [0, 1].map(() => grid.buses.map(() => []));
  grid.units.forEach((unit, row) => unitsAt[unit.at].push(row));
  grid.branches.forEach(({ one, other }, row) => {
    branchesAt[one].push(row);
    branchesAt[other].push(row);
  });
  return { grid, unitsAt, branchesAt, shuntsAt: shuntsByBus(grid), voltages: voltageLevels(grid) };
}

function keys(levels, { ac, restoration }) {
  const level = ({ color, label }) => label && h("span.level", h("i.key", { style: { color } }), label);
  return [
    h(
      "div",
      h("b.long", "! above rating"),
      h("b.short", "!! above LTE"),
      h("b.critical", "!!! above STE"),
      ["✕ open", "○ units", "▼ load"].map((text) => h("span", text)),
    ),
    (levels.length > 1 || ac || restoration) &&
      h(
        "div",
        levels.length > 1 && levels.map(level),
        ac && [h("b.short", "▼ below band"), h("b.long", "▲ above band")],
        restoration &&
          ["┄ dark", "★ starts black", "↻ starting", "◆ critical"].map((text) => h("span", text)),
      ),
  ];
}
