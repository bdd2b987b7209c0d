// The units and loads that do most for an overloaded branch. `relief` has a figure for each bus.

import { number } from "../shared/format.js";

const LEAST_RELIEF = 0.05;

/** About how much relief a unit can give in five minutes: all its output down, or its ramp up. */
export function unitWorth({ max_mw, ramp_mw_per_min: ramp }, relief) {
  return relief < 0 ? -relief * max_mw : relief * Math.min(5 * (ramp ?? Infinity), max_mw / 3);
}

/** "at max" or "at min" if the unit cannot move the way that helps. */
export function spent({ min_mw, max_mw }, output, relief) {
  if (relief > 0 && output > max_mw - 0.01) return "at max";
  return relief < 0 && output < min_mw + 0.01 ? "at min" : null;
}

/** For "lower", "raise" and "shed": a list of `bus`, `unit` and `text`, the most useful first. */
export function remedies(grid, picture, relief) {
  const found = { lower: [], raise: [], shed: [] };
  const add = (verb, bus, unit, worth) =>
    Math.abs(relief[bus]) >= LEAST_RELIEF &&
    found[verb].push({ verb, bus, unit, worth, relief: relief[bus] });
  grid.units.forEach((unit, row) => {
    const [output, effect] = [picture.output_mw[row], relief[unit.at]];
    if (output != null && !spent(unit, output, effect))
      add(effect < 0 ? "lower" : "raise", unit.at, row, unitWorth(unit, effect));
  });
  picture.load_mw.forEach((load, bus) => load > 0 && relief[bus] > 0 && add("shed", bus, null, relief[bus]));
  for (const list of Object.values(found)) list.sort((a, b) => b.worth - a.worth);
  return found;
}

export const remedyText = ({ verb, relief }) => `${verb} ${number(Math.abs(relief), 2)}`;

/** What to write beside each bus, for so many of the best. A unit goes before a load. */
export const remedyTags = (found, units = Infinity, loads = Infinity) =>
  new Map(
    [found.shed, found.raise, found.lower].flatMap((list) =>
      list.slice(0, list === found.shed ? loads : units).map((remedy) => [remedy.bus, remedyText(remedy)]),
    ),
  );
