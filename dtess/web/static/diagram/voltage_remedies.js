// What helps the voltage of a bus. Such a `relief` has the `way` in which it should go, and `controls`.

import { setting, signed } from "../shared/voltage_format.js";

const MOST_TAGS = 3;
const LEAST_TAGGED_PU = 0.002;

/** The figures of units and loads are shown for 100 MW, since those for one are too small to read. */
export function forHundredMw(relief) {
  const scaled = ["raise", "lower", "shed"].map((verb) => [verb, relief[verb].map((gain) => 100 * gain)]);
  return { ...relief, ...Object.fromEntries(scaled), worsens: { raise: {}, lower: {}, shed: {} } };
}

/** The order's figure, if it has one, and what it does to the voltage. */
export const controlText = ({ pu, gain_pu }, way) =>
  `${pu == null ? "" : `${setting(pu)}: `}${signed(way * gain_pu)}`;

export function busOfControl(grid, { kind, target }) {
  if (kind === "set_tap") return grid.branches[target - 1].one;
  return (kind === "set_voltage" ? grid.units : grid.ac.shunts)[target - 1].at;
}

/** What to write beside the buses of the best controls. */
export function controlTags(grid, { controls, way }) {
  const tag = (control) => [
    busOfControl(grid, control),
    `${{ set_voltage: "set", set_tap: "tap" }[control.kind] ?? "shunt"} ${signed(way * control.gain_pu)}`,
  ];
  const best = controls.filter(({ gain_pu }) => gain_pu >= LEAST_TAGGED_PU).slice(0, MOST_TAGS);
  return new Map(best.toReversed().map(tag));
}
