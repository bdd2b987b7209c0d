// The live and the dark parts of a grid that is in parts, over the overview, and its islands as flags.

import { hz, islandName } from "../shared/island_format.js";
import { busRow } from "../shared/names.js";
import { inParts } from "./island_symbols.js";

export const ISLAND_LAYERS = ["faded", "dark", "live"];

/** Parts of the plan. Under restoration the dark ones are too many to be marked as outages. */
export function islandParts(grid, plan, picture) {
  if (!inParts(picture)) return { dark: [], live: [], anchors: [] };
  const anchors = picture.islands.map(({ bus }) => plan.at.bus[busRow(grid, bus)]).filter(Boolean);
  if (!picture.unit_state || !picture.dead.includes(1)) return { dark: [], live: [], anchors };
  const branches = plan.wires.filter(({ kind }) => kind === "branch");
  const isDead = ({ row }) => picture.dead[row];
  const isDark = ({ one, other }) => isDead(one) && isDead(other);
  return {
    dark: [...branches.filter(isDark), ...plan.buses.filter(isDead)],
    live: [
      ...branches.filter((it) => picture.closed[it.row] && !isDark(it)),
      ...plan.buses.filter((it) => !isDead(it)),
    ],
    anchors,
    open: branches.filter((it) => !picture.closed[it.row] && !isDark(it) && it.joint.in_service !== false),
    dead: [],
  };
}

export function islandFlag(picture, row) {
  const [name, now] = [
    islandName(picture.island[row]),
    picture.islands[picture.island[row] - 1]?.frequency_hz,
  ];
  return ["island", now ? `${name} ${hz(now)} Hz` : name, `Island ${name}`];
}
