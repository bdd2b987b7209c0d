// Voltages and reactive power as the displays show them. Only an AC study's picture has them.

import { brief, clock, number } from "./format.js";

export const pu = (value) => number(value, 3);

/**
 * Of a bus outside its band, which `way` says: 1 above, below 0 under it. Where three digits would
 * read as the `limit`, it has four. A limit that is not given is taken to have two.
 */
export function puOutside(value, way, limit = Number(value.toFixed(2))) {
  if (!way || pu(value) !== pu(limit) || way * (value - limit) < 0) return pu(value);
  return number(Math.abs(value - limit) < 5e-5 ? limit + 1e-4 * Math.sign(way) : value, 4);
}

/** Of a picture's bus. */
export function busPu({ voltage_pu, voltage_band, low_pu, high_pu }, row) {
  const way = voltage_band[row];
  return puOutside(voltage_pu[row], way, way < -1 ? undefined : (way > 0 ? high_pu : low_pu)[row]);
}

/** Of a bus in a list of `voltages`. */
export const listedPu = ({ voltage_pu, side }) => puOutside(voltage_pu, side === "high" ? 1 : -1);

/** With as many digits as a set point or a ratio was given in. */
export const setting = (value) => number(value, Number(value.toFixed(3)) === value ? 3 : 4);

export const kv = (bus, value) => (bus.kv ? `${number(value * bus.kv, bus.kv < 100 ? 2 : 1)} kV` : "");

export const mvar = (value) => (Math.abs(value) < 0.005 ? "0" : brief(value)).replace("-", "−");

export const signed = (value, digits = 3) => `${value < 0 ? "−" : "+"}${number(Math.abs(value), digits)}`;

/** By a picture's `voltage_band`: the mark, the color's class, and the word. */
export const SIDES = {
  0: { mark: "", kind: "", word: "" },
  1: { mark: "▲", kind: "long", word: "high" },
  [-1]: { mark: "▼", kind: "short", word: "low" },
  [-2]: { mark: "▼▼", kind: "critical", word: "low" },
};

/** Of a bus in a list of `voltages`. */
export const sideOf = ({ side, relays_s }) => SIDES[side === "high" ? 1 : relays_s == null ? -1 : -2];

export const sheddingIn = ({ band_s, relays_s }) => relays_s ?? band_s;

/** What is left to a bus in a list of `voltages`. */
export function timeLeft(excursion) {
  const { side, clearing, band_s, relays_s } = excursion;
  if (clearing) return "clearing";
  if (relays_s != null) return `relays shed in ${clock(Math.ceil(relays_s - 1e-3))}`;
  return band_s != null
    ? `shedding in ${clock(band_s)}`
    : side === "high"
      ? "above its band"
      : "below its band";
}

/** How far a bus is inside its band: negative outside it. */
export const marginOf = ({ voltage_pu, low_pu, high_pu }, row) =>
  Math.min(voltage_pu[row] - low_pu[row], high_pu[row] - voltage_pu[row]);

/** What a branch carries at its worse end. The Mvar count in the direction of the MW. */
export function powersOf({ flow_mw, active_mw, reactive_mvar }, row) {
  const along = flow_mw[row] < 0 ? -1 : 1;
  return [brief(Math.abs(active_mw[row])), mvar(along * reactive_mvar[row]), brief(Math.abs(flow_mw[row]))];
}

export const powersText = (picture, row) =>
  powersOf(picture, row)
    .map((figure, k) => `${figure} ${["MW", "Mvar", "MVA"][k]}`)
    .join(", ");

/** "−50…150", of a station. */
export const limitsOf = ({ min_mvar, max_mvar }, row) =>
  min_mvar[row] == null && max_mvar[row] == null
    ? "none"
    : [min_mvar[row], max_mvar[row]].map((limit) => (limit == null ? "" : mvar(limit))).join("…");

/** How much more a station can give, or the limit that it stands at. */
export function reserveOf({ at_limit, max_mvar, station_mvar }, row) {
  if (at_limit[row]) return at_limit[row] > 0 ? "at max" : "at min";
  return max_mvar[row] == null ? "any" : mvar(Math.max(max_mvar[row] - station_mvar[row], 0));
}

export const shuntKind = (shunt) => (shunt.mvar > 0 ? "capacitor" : "reactor");

/** "in", "out", "tripped" if it is out for repair, or "idle" while its branch or its bus is off. */
export function shuntState({ shunt_on, shunt_mvar }, row) {
  if (shunt_mvar[row] == null) return "tripped";
  return shunt_on[row] ? (shunt_mvar[row] ? "in" : "idle") : "out";
}

const CAUSES = {
  undervoltage_shedding: "voltage relays",
  voltage_collapse: "collapse",
  frequency_shedding: "frequency relays",
};

/** "voltage relays 12, collapse 80", for what voltages and the frequency have cost. */
export const voltageLosses = ({ lost_by_cause_mw: lost }) =>
  Object.entries(CAUSES)
    .filter(([cause]) => lost?.[cause] > 0.005)
    .map(([cause, label]) => `${label} ${brief(lost[cause])}`)
    .join(", ");
