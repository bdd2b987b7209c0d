// The order pad's tables with frequency or restoration: starts, load that is off, and closings.

import { loadingOf } from "../diagram/symbols.js";
import { BANDS, MARKS, brief, loading, number, span } from "../shared/format.js";
import { CLOSING, UNIT, closingText, unitState } from "../shared/island_format.js";
import { busName } from "../shared/names.js";
import { powersOf } from "../shared/voltage_format.js";

const CLOSINGS = {
  [CLOSING.inStep]: [3, "ready"],
  [CLOSING.outOfStep]: [3, "blocked"],
  [CLOSING.energizes]: [2, "ready"],
  [CLOSING.cooling]: [1, "idle"],
  [CLOSING.closed]: [0, ""],
  [CLOSING.dead]: [-1, "idle"],
  [CLOSING.repair]: [-1, "idle"],
};

/** Rounded down, so that it can be typed in as it stands. */
const offText = (mw) => (mw < 1 ? brief(mw) : number(Math.floor(10 * mw + 1e-6) / 10));

/** In place of those of `orderTables`, and beside them. Rows of a higher `group` come first. */
export const islandTables = (grid, { Units, Loads, Branches }) => ({
  ...(grid.restoration && { Units: unitTable(Units), Starts: startTable(grid, Units) }),
  Loads: loadTable(grid, Loads),
  Branches: branchTable(grid, Branches),
});

/** A minimum binds once the unit has reached it. */
const unitTable = (usual) => ({
  ...usual,
  headings: usual.headings.map((heading) => (heading === ">Max" ? ">Range" : heading)),
  cells(picture, row) {
    const [cells, least] = [usual.cells(picture, row), picture.least_mw[row]];
    return least ? cells.with(-2, `${brief(least)}–${cells.at(-2)}`) : cells;
  },
  entries: (picture, row) =>
    usual.entries(picture, row).map((it) => ({ ...it, least: picture.least_mw[row] || it.least })),
});

const startTable = (grid, usual) => ({
  headings: ["Unit", ">Bus", ">MW", ">Needs", ">Takes", "State", ">"],
  rows: grid.units,
  inputs: 1,
  home: (row) => grid.units[row].at,
  words: usual.words,
  about: "MW: its minimum and maximum. Needs: MW for cranking.",
  shown: () => true,
  group: (picture, row) =>
    unitState(grid, picture, row).ready ? 3 : [-2, 1, 2, 0][picture.unit_state[row] + 1],
  kind: (picture, row) =>
    unitState(grid, picture, row).ready ? "ready" : picture.unit_state[row] > UNIT.off ? "" : "idle",
  cells(picture, row) {
    const [{ at, max_mw, name }, least] = [grid.units[row], grid.restoration.min_mw[row]];
    return [
      `${row + 1} ${name}`,
      grid.buses[at].bus,
      `${least ? `${brief(least)}–` : ""}${brief(max_mw)}`,
      picture.cranking_need_mw[row] ? brief(picture.cranking_need_mw[row]) : "",
      picture.start_s[row] ? span(picture.start_s[row]) : "at once",
      unitState(grid, picture, row).text,
    ];
  },
  entries(picture, row) {
    const verb = picture.unit_state[row] > UNIT.off ? "Stop" : "Start";
    return [{ kind: `${verb.toLowerCase()}_unit`, target: row + 1, verb, label: `${verb} unit ${row + 1}` }];
  },
});

const loadTable = (grid, usual) => ({
  ...usual,
  headings: ["Bus", ">Served", ">Off", "It is", ">Shed", ">Restore"],
  spare: 3,
  group: (picture, row) =>
    (picture.dead[row] ? -2 : picture.missing_mw[row] > 0 ? 2 : 0) +
    (picture.missing_mw[row] > 0 && picture.critical?.[row] ? 1 : 0),
  kind: (picture, row) => (picture.dead[row] ? "idle" : ""),
  cells(picture, row) {
    const [off, missing, factor] = ["unserved_mw", "missing_mw", "cold_factor"].map(
      (it) => picture[it]?.[row],
    );
    return [
      picture.dead[row] ? `dead ${busName(grid, row)}` : busName(grid, row),
      brief(picture.load_mw[row]),
      (off ? offText(off) : "") + (picture.restoring_mw[row] ? `→${brief(missing)}` : ""),
      [picture.critical?.[row] && "◆ critical", missing > 0 && factor > 1 && `cold ×${factor}`]
        .filter(Boolean)
        .join(", "),
    ];
  },
  entries(picture, row) {
    const [shed, restore] = usual.entries(picture, row);
    return [shed, { ...restore, most: picture.dead[row] ? 0 : picture.missing_mw[row] }];
  },
});

const branchTable = (grid, usual) => ({
  ...usual,
  headings: ["Branch", ">MW", ...(grid.ac ? [">Mvar"] : []), "State", ">Switch"],
  group: (picture, row) => CLOSINGS[picture.closing[row]][0],
  kind: (picture, row) => CLOSINGS[picture.closing[row]][1],
  cells(picture, row) {
    const [[name], percent] = [usual.cells(picture, row), loadingOf(picture, row)];
    if (!picture.closed[row])
      return [name, "open", ...(grid.ac ? [""] : []), closingText(grid, picture, row)];
    const rating = `${brief(picture.rating_mw[row] ?? 0)} ${grid.ac ? "MVA" : "MW"}`;
    return [
      name,
      ...(grid.ac ? powersOf(picture, row).slice(0, 2) : [brief(Math.abs(picture.flow_mw[row]))]),
      percent == null ? "" : `${MARKS[BANDS[picture.band[row]]]} ${loading(percent)} of ${rating}`,
    ];
  },
});
