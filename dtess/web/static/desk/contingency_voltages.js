// What the lines of the contingency analysis say about voltages.

import { button, h } from "../shared/dom.js";
import { number } from "../shared/format.js";
import { listedPu, pu, sideOf } from "../shared/voltage_format.js";

const NOTICEABLE_PU = 0.002;

const busText = (it) => `bus ${it.bus} ${sideOf(it).mark}${listedPu(it)}`;

export function standingVoltages(
  { standing_voltages: [worst], standing_voltage_count: count, orders },
  find,
) {
  return (
    worst &&
    h(
      "p.standing",
      h("span.soft", orders ? "Outside even so:" : "Outside already:"),
      button(busText(worst), () => find(`bus ${worst.bus}`), `plain.${sideOf(worst).kind}`),
      count > 1 && h("span.soft", `+${number(count - 1, 0)}`),
    )
  );
}

/** A collapse, and then the buses, the worst first. */
export const voltageEffects = ({ collapses, voltages = [] }) => [
  ...(collapses ? [h("b.critical", "collapse")] : []),
  ...voltages.map((it) =>
    h(
      `b.${sideOf(it).kind}`,
      busText(it),
      it.already_pu != null && h("small.soft", ` (now ${pu(it.already_pu)})`),
    ),
  ),
];

/** 1 if the orders make the outage worse, -1 if better, and otherwise 0. */
export function voltageTrend({ collapses, collapses_without_orders: before, voltages: [worst] }) {
  if (collapses || before) return before == null ? 0 : collapses - before;
  const rise = worst?.without_orders_pu ? worst.voltage_pu - worst.without_orders_pu : 0;
  return Math.abs(rise) < NOTICEABLE_PU ? 0 : Math.sign(worst.side === "high" ? rise : -rise);
}

export const voltageWas = ({ collapses, voltages: [worst] }) => (collapses ? "a collapse" : busText(worst));

export const voltageWithoutOrders = ({ collapses, collapses_without_orders: before, voltages: [worst] }) =>
  before ? "a collapse" : collapses ? "none" : pu(worst.without_orders_pu);
