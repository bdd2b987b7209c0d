// Numbers as the displays show them.

import { stationsOf } from "./names.js";

const formats = [];

export function number(value, digits = 1) {
  formats[digits] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
  return formats[digits].format(Number(value.toFixed(digits)) + 0);
}

/** Whole MW on a transmission grid, more digits on a small one. */
export const brief = (value) =>
  Math.abs(value) >= 10 ? number(value, 0) : `${Number(value.toPrecision(2))}`;

export const mw = (value) =>
  `${Math.abs(value) > 0.005 && Math.abs(value) < 0.95 ? brief(value) : number(value)} MW`;

export const loading = (percent) => `${number(percent, percent > 100 && percent < 101 ? 2 : 0)}%`;

export function chance(probability) {
  if (probability > 0 && probability < 1e-5) return probability.toExponential(0);
  return probability > 0.9995 && probability < 1 - 1e-12
    ? ">99.9%"
    : `${Number((100 * probability).toPrecision(3))}%`;
}

export function clock(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const two = (part) => String(Math.floor(part)).padStart(2, "0");
  const hours = whole >= 3600 ? `${Math.floor(whole / 3600)}:` : "";
  return `${hours}${two((whole / 60) % 60)}:${two(whole % 60)}`;
}

export function span(seconds) {
  if (seconds == null) return "–";
  if (seconds < 90) return `${number(seconds, 0)} s`;
  return seconds < 5400
    ? `${Number((seconds / 60).toFixed(1))} min`
    : `${Number((seconds / 3600).toFixed(1))} h`;
}

export const date = (iso) => new Date(iso).toLocaleString("sv-SE").slice(0, 16);

/** With the `grid`, an order names its stations. */
export function orderText(order, grid) {
  const { kind, mw: amount } = order;
  const stations = grid?.buses && stationsOf(grid, order);
  const target = stations ? `${order.target} (${stations})` : order.target;
  const verb = kind.split("_")[0];
  if (kind.endsWith("branch")) return `${verb} branch ${target}`;
  if (verb === "agc") return `switch AGC ${kind.split("_")[1]} in the island of bus ${target}`;
  if (kind === "start_unit" || kind === "stop_unit") {
    const at = grid?.units?.[order.target - 1]?.at;
    return `${verb} unit ${stations || at == null ? target : `${target} (bus ${grid.buses[at].bus})`}`;
  }
  if (kind === "set_tap") return `set the tap of branch ${target} to ${Number(order.pu.toFixed(5))}`;
  if (kind.endsWith("shunt") || kind === "set_voltage") {
    const at = (kind === "set_voltage" ? grid?.units : grid?.ac?.shunts)?.[order.target - 1]?.at;
    const placed = stations || at == null ? target : `${target} (bus ${grid.buses[at].bus})`;
    if (kind === "set_voltage")
      return `set the voltage of unit ${placed} to ${Number(order.pu.toFixed(4))} pu`;
    const { name, mvar } = grid?.ac?.shunts[order.target - 1] ?? {};
    const what = mvar && `a ${mvar > 0 ? "capacitor" : "reactor"} of ${brief(Math.abs(mvar))} Mvar`;
    return [`${verb} shunt ${placed}`, name, what].filter(Boolean).join(", ");
  }
  // A small amount that was given in four decimals keeps them, so that it can be typed in.
  const fine = amount < 100 && Number(amount.toFixed(4)) === amount && Number(amount.toFixed(1)) !== amount;
  const size = fine ? `${amount} MW` : mw(amount);
  return kind === "set_unit" ? `set unit ${target} to ${size}` : `${verb} ${size} at bus ${target}`;
}

export const BANDS = ["normal", "long", "short", "critical"];
export const MARKS = { normal: "", long: "!", short: "!!", critical: "!!!" };
