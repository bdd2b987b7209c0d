// The units and loads that do most for an overloaded branch. `relief` has figures to `raise` and
// `lower` each unit and to `shed` at each bus, and under `worsens` the overloads that these add to.

import { number } from "../shared/format.js";

/** A move with a smaller figure is not offered as a remedy. */
const LEAST_REMEDY = 0.05;

const move = (relief, verb, row) => ({ verb, relief: relief[verb][row], worsens: relief.worsens[verb][row] });

/**
 * The better of the ways in which a unit can move. Its `worth` is about how much relief it can give
 * in five minutes: all its output down, or its ramp up. `spent` names a limit that is in the way.
 */
export function unitMove(grid, picture, relief, row) {
  const [{ at, min_mw, max_mw, ramp_mw_per_min: ramp }, output] = [grid.units[row], picture.output_mw[row]];
  const ways = [
    ["raise", max_mw - output, Math.min(5 * (ramp ?? Infinity), max_mw / 3), "at max"],
    ["lower", output - min_mw, max_mw, "at min"],
  ]
    .map(([verb, room, reach, limit]) => {
      const found = { ...move(relief, verb, row), bus: at, unit: row, room };
      return room < 0.01 ? { ...found, worth: 0, spent: limit } : { ...found, worth: found.relief * reach };
    })
    .sort((a, b) => b.relief - a.relief);
  return ways.find((way) => !way.spent && way.relief > 0) ?? ways[0];
}

export function loadMove(picture, relief, bus) {
  return {
    ...move(relief, "shed", bus),
    bus,
    unit: null,
    room: picture.load_mw[bus],
    worth: relief.shed[bus],
  };
}

/** For "lower", "raise" and "shed": a list of moves, the most useful first. */
export function remedies(grid, picture, relief) {
  const found = { lower: [], raise: [], shed: [] };
  const add = (it) => !it.spent && it.relief >= LEAST_REMEDY && found[it.verb].push(it);
  picture.output_mw.forEach((output, row) => output != null && add(unitMove(grid, picture, relief, row)));
  picture.load_mw.forEach((load, bus) => load > 0 && add(loadMove(picture, relief, bus)));
  for (const list of Object.values(found)) list.sort((a, b) => b.worth - a.worth);
  return found;
}

export const remedyText = ({ verb, relief, worsens }) => `${verb} ${number(relief, 2)}${worsens ? " ⚠" : ""}`;

export const harmText = ({ worsens }) => (worsens ? `worsens branch ${worsens}` : "");

/** What to write beside each bus, for so many of the best. A unit goes before a load. */
export const remedyTags = (found, units = Infinity, loads = Infinity) =>
  new Map(
    [found.shed, found.raise, found.lower].flatMap((list) =>
      list.slice(0, list === found.shed ? loads : units).map((remedy) => [remedy.bus, remedyText(remedy)]),
    ),
  );
