// What the order pad's three tables show, and the order that each row can give.

import { loadMove, unitMove } from "../diagram/remedies.js";
import { loadingOf } from "../diagram/symbols.js";
import { branchName, busName, hasNames } from "../shared/names.js";
import { BANDS, MARKS, brief, loading } from "../shared/format.js";
import { powersOf } from "../shared/voltage_format.js";

const restorable = (picture, row) => Math.max(picture.unserved_mw[row] - picture.restoring_mw[row], 0);
const named = (label, name) => (name ? `${label} ${name}` : `${label}`);

/**
 * `bus` gives the bus of a row, `move` what it can do for a branch, and `twoWay` says that it can rise or fall.
 * Where there are `stations`, they stand in for the buses of units.
 * `words` is what the filter searches. `entries` are a row's `inputs`: an order with its largest
 * amount, or without one for switching.
 */
export const orderTables = (grid, stations = hasNames(grid)) => ({
  Units: {
    headings: ["Unit", ...(stations ? [] : [">Bus"]), ">MW", ">Max", ">/min", ">Set to"],
    rows: grid.units,
    twoWay: true,
    inputs: 1,
    words: (row) => `${named(row + 1, grid.units[row].name)} at bus ${busName(grid, grid.units[row].at)}`,
    move: (picture, relief, row) => unitMove(grid, picture, relief, row),
    bus: (row) => grid.units[row].at,
    shown: (picture, row) =>
      picture.output_mw[row] != null && grid.units[row].max_mw > grid.units[row].min_mw,
    cells(picture, row) {
      const [{ name, at, max_mw, ramp_mw_per_min: ramp }, now, target] = [
        grid.units[row],
        picture.output_mw[row],
        picture.target_mw[row],
      ];
      const heading = target != null && Math.abs(target - now) > 0.005 * max_mw ? `→${brief(target)}` : "";
      return [
        named(row + 1, stations ? named(grid.buses[at].label || `bus ${grid.buses[at].bus}`, name) : name),
        ...(stations ? [] : [grid.buses[at].bus]),
        brief(now ?? 0) + heading,
        brief(max_mw),
        ramp == null ? "fast" : brief(ramp),
      ];
    },
    entries: (_, row) => [
      {
        kind: "set_unit",
        target: row + 1,
        least: grid.units[row].min_mw,
        most: grid.units[row].max_mw,
        label: `Set unit ${row + 1} to`,
      },
    ],
  },
  Loads: {
    headings: ["Bus", ">Served", ">Lost", ">Shed", ">Restore"],
    rows: grid.buses,
    bus: (row) => row,
    inputs: 2,
    words: (row) => `${busName(grid, row)} ${grid.buses[row].station ? grid.buses[row].name : ""}`.trim(),
    move: loadMove,
    shown: (picture, row) => picture.load_mw[row] + picture.unserved_mw[row] > 0,
    cells: (picture, row) => [
      picture.dead[row] ? `dead ${busName(grid, row)}` : busName(grid, row),
      brief(picture.load_mw[row]),
      (picture.unserved_mw[row] ? brief(picture.unserved_mw[row]) : "") +
        (picture.restoring_mw[row] ? `→${brief(restorable(picture, row))}` : ""),
    ],
    entries: (picture, row) =>
      [
        ["shed_load", "Shed", picture.load_mw[row]],
        ["restore_load", "Restore", restorable(picture, row)],
      ].map(([kind, verb, most]) => ({
        kind,
        target: grid.buses[row].bus,
        most: picture.dead[row] ? 0 : most,
        label: `${verb} at bus ${grid.buses[row].bus}`,
      })),
  },
  Branches: {
    headings: ["Branch", ">MW", ...(grid.ac ? [">Mvar", ">MVA"] : []), ">Rating", ">Loading", ">Switch"],
    rows: grid.branches,
    inputs: 1,
    words(row) {
      const { one, other, name } = grid.branches[row];
      return `${named(branchName(grid, row), name)}, buses ${grid.buses[one].bus}–${grid.buses[other].bus}`;
    },
    shown: () => true,
    cells(picture, row) {
      const [percent, closed] = [loadingOf(picture, row), picture.closed[row]];
      return [
        named(branchName(grid, row), grid.branches[row].name),
        ...(grid.ac ? powersOf(picture, row) : [brief(Math.abs(picture.flow_mw[row]))]).map((figure, k) =>
          closed ? figure : k ? "" : "open",
        ),
        percent == null ? "" : brief(picture.rating_mw[row]),
        percent == null || !closed ? "" : `${MARKS[BANDS[picture.band[row]]]} ${loading(percent)}`,
      ];
    },
    entries(picture, row) {
      const verb = picture.closed[row] ? "Open" : "Close";
      return [
        { kind: `${verb.toLowerCase()}_branch`, target: row + 1, verb, label: `${verb} branch ${row + 1}` },
      ];
    },
  },
});
