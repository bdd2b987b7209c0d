// The few stations around a branch, laid out afresh, with the units and loads that relieve it.

import { brief } from "../shared/format.js";
import { arrange } from "./geometry.js";
import { CELL, onLattice } from "./lattice.js";

const ZOOM = 0.68;
const MOST_BUSES = 20;

/** `found` holds the branch's remedies, if they are known. `size` is that of the page, in pixels. */
export function neighborhoodPlan(map, picture, branch, found, size) {
  const { grid, branchesAt } = map;
  const within = (pixels, cell, most) => Math.min(Math.max(Math.round(pixels / ZOOM / cell - 0.3), 3), most);
  const [columns, rows] = [within(size.width, CELL.width, 5), within(size.height, CELL.height, 6)];
  const most = Math.min(Math.floor(0.7 * columns * rows), MOST_BUSES);
  const { one, other } = grid.branches[branch];
  const chosen = new Set(picture?.flow_mw[branch] < 0 ? [other, one] : [one, other]);
  const helpers = Object.values(found ?? {}).flatMap((list) => list.slice(0, 1).map(({ bus }) => bus));
  grow(map, picture, chosen, () => new Set([...chosen, ...helpers]).size < most);
  const ties = [];
  for (const bus of helpers) {
    const tie = !chosen.has(bus) && wayTo(map, picture, bus, chosen);
    if (tie?.via) ties.push(tie);
    if (tie) chosen.add(bus);
  }
  const buses = [...chosen];
  const joints = [...buses.flatMap((bus) => branchesAt[bus].map((row) => grid.branches[row])), ...ties];
  const pairs = joints
    .map((joint) => [buses.indexOf(joint.one), buses.indexOf(joint.other)].sort((a, b) => a - b))
    .filter(([first]) => first >= 0);
  const distinct = [...new Map(pairs.map((pair) => [`${pair}`, pair])).values()];
  const cells = onLattice(buses.length, distinct, columns, rows);
  const plan = arrange(
    grid,
    buses.map((row, k) => ({ row, ...cells[k] })),
    ties,
  );
  // The branch itself is drawn last, over the others.
  plan.wires.sort((a, b) => (a === plan.at.branch[branch]) - (b === plan.at.branch[branch]));
  // Parallel wires between buses of the top row arch high, and a remedy stands right of its bus.
  return {
    ...plan,
    box: { ...plan.box, y: plan.box.y - 16, width: plan.box.width + 30, height: plan.box.height + 16 },
  };
}

const across = ({ one, other }, bus) => (one === bus ? other : one);

/** Add the buses that most power comes from or goes to, the near ones and those in trouble first. */
function grow({ grid, branchesAt }, picture, chosen, hasRoom) {
  const steps = new Map([...chosen].map((bus) => [bus, 0]));
  const most = Math.max(...[...chosen].flatMap((bus) => branchesAt[bus].map(flowOf)), 1e-9);
  function flowOf(row) {
    return Math.abs(picture?.flow_mw[row] ?? 1);
  }
  const troubled = (row) =>
    Boolean(picture && (picture.band[row] || (!picture.closed[row] && grid.branches[row].in_service)));
  while (hasRoom()) {
    let best = null;
    for (const [bus, step] of steps)
      for (const row of branchesAt[bus]) {
        const worth = (0.15 + Math.min(flowOf(row) / most, 1) + 3 * troubled(row)) * 0.35 ** step;
        const next = across(grid.branches[row], bus);
        if (!chosen.has(next) && !(best?.worth >= worth)) best = { next, step, worth };
      }
    if (!best) return;
    chosen.add(best.next);
    steps.set(best.next, best.step + 1);
  }
}

/** The nearest of `chosen`, and how many buses lie on the way. */
function wayTo({ grid, branchesAt }, picture, start, chosen) {
  const steps = new Map([[start, 0]]);
  for (const [bus, step] of steps) {
    if (chosen.has(bus)) return { one: start, other: bus, via: step - 1 };
    for (const row of branchesAt[bus]) {
      const next = across(grid.branches[row], bus);
      if (picture.closed[row] && !steps.has(next)) steps.set(next, step + 1);
    }
  }
  return null;
}

/** What a bus exchanges with those that the plan leaves out, so that its flows add up. */
export function beyondText({ grid, branchesAt }, plan, picture, bus) {
  const others = branchesAt[bus].filter((row) => !plan.at.branch[row]);
  const out = others.reduce(
    (sum, row) => sum + (picture.active_mw ?? picture.flow_mw)[row] * (grid.branches[row].one === bus || -1),
    0,
  );
  return others.length ? `${others.length} more: ${brief(Math.abs(out))} ${out < 0 ? "in" : "out"}` : "";
}
