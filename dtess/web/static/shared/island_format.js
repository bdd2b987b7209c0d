// Islands, frequencies, starts and closings as the displays show them. Only a picture with frequency
// or restoration has them.

import { brief, clock, number } from "./format.js";

const COLORS = ["#0b62a4", "#0a7550", "#7a45c2", "#8a5a2b", "#0c8f94", "#b0368f"];

/** As in a picture's `closing` and `unit_state`. */
export const CLOSING = { closed: 0, energizes: 1, dead: 2, repair: 3, cooling: 4, inStep: 5, outOfStep: 6 };
export const UNIT = { repair: -1, off: 0, cranking: 1, running: 2 };

/** By its place, from 1: the largest is A. */
export const islandName = (place) => (place <= 26 ? String.fromCharCode(64 + place) : `#${place}`);

export const islandColor = (place) => COLORS[(place - 1) % COLORS.length];

export const hz = (value, digits = 2) => number(value, digits);

/** The mark and the color's class of a frequency, under a grid's `frequency`. */
export function frequencySide(value, { nominal_hz, alarm_hz, relay_hz, slow_low_hz, slow_high_hz }) {
  if (value < (relay_hz[0] ?? slow_low_hz)) return { mark: "▼▼", kind: "critical" };
  if (value > slow_high_hz) return { mark: "▲▲", kind: "critical" };
  if (Math.abs(value - nominal_hz) <= alarm_hz) return { mark: "", kind: "" };
  return value < nominal_hz ? { mark: "▼", kind: "short" } : { mark: "▲", kind: "long" };
}

export const markedHz = (value, rules, digits) => frequencySide(value, rules).mark + hz(value, digits);

/** "59.98 Hz", "A 59.98 | B 60.02 Hz", or "dark". */
export function frequencies({ islands, island_count: count }, rules, most = 3) {
  if (!count) return "dark";
  const one = (it, k) => `${count > 1 ? `${islandName(k + 1)} ` : ""}${markedHz(it.frequency_hz, rules)}`;
  return `${islands.slice(0, most).map(one).join(" | ")} Hz${count > most ? ` +${count - most}` : ""}`;
}

/** What the synchronism check sees across an open branch: "0.231 Hz", "0.012 pu", "12.4°". */
export function differences({ apart_hz, apart_pu, apart_deg }, row) {
  return [
    [apart_hz[row], 3, " Hz"],
    [apart_pu[row], 3, " pu"],
    [apart_deg[row], 1, "°"],
  ]
    .filter(([value]) => value != null)
    .map(([value, digits, unit]) => `${number(Math.abs(value), digits)}${unit}`);
}

/** Of an open branch: whether it can be closed, and if not, why. */
export function closingText(grid, picture, row) {
  const { one, other } = grid.branches[row];
  const [apart, charging] = [differences(picture, row).join(" "), grid.synchronism?.charging_mvar?.[row]];
  const dark = grid.buses[picture.dead[one] ? one : other].bus;
  return {
    [CLOSING.energizes]: `energizes ${dark}${charging >= 0.05 ? `, +${brief(charging)} Mvar` : ""}`,
    [CLOSING.dead]: "both ends dead",
    [CLOSING.repair]: "out for repair",
    [CLOSING.cooling]: `cools for ${clock(picture.cooling_s[row] ?? 0)}`,
    [CLOSING.inStep]: `✓ ${apart ? `Δ ${apart}` : "joins two islands"}`,
    [CLOSING.outOfStep]: `✗ Δ ${apart}`,
  }[picture.closing[row]];
}

/** Whether a unit that is off has what a start needs, and a few words on any unit's state. */
export function unitState(grid, picture, row) {
  const [state, { at }] = [picture.unit_state[row], grid.units[row]];
  if (state === UNIT.running) return { text: "running" };
  if (state === UNIT.cranking) return { text: `runs in ${clock(picture.cranking_s[row])}` };
  if (state === UNIT.repair) return { text: "out for repair" };
  if (picture.starts_black[row]) return { text: "★ starts black", ready: true };
  if (picture.dead[at]) return { text: "off, bus dead" };
  const reserve = picture.islands[picture.island[at] - 1]?.reserve_mw ?? Infinity;
  return reserve < picture.cranking_need_mw[row]
    ? { text: "off, lacks power" }
    : { text: "✓ can start", ready: true };
}

/** A picture's islands in a line each. */
export const islandLines = ({ islands, island_count: count }, rules) =>
  islands.map((it, k) =>
    [
      count > 1 && `${islandName(k + 1)}, at bus ${it.bus}`,
      rules && `${markedHz(it.frequency_hz, rules, 3)} Hz`,
      `${brief(it.load_mw)} MW served`,
      `${brief(it.reserve_mw)} MW of reserve`,
      it.agc === false && "AGC off",
    ]
      .filter(Boolean)
      .join(", "),
  );
