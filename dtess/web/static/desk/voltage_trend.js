// The lowest and the highest voltage over time, and that of the selected bus.

import { chart } from "../shared/chart.js";
import { h, refill } from "../shared/dom.js";
import { pu } from "../shared/voltage_format.js";

const LINES = [
  { key: "lowest_pu", name: "min", color: "#0b62a4" },
  { key: "highest_pu", name: "max", color: "#8794a1" },
  { key: "voltage_pu", color: "#1c2630", dash: "2 3" },
];

export function voltageTrend(height, grid) {
  const plot = chart({ height, label: "Voltages, pu", fromZero: false, figure: pu, margin: 0.01 });
  const keys = h("small");
  const key = ({ name, color, dash }) => [
    h("i.key", { style: { color, "border-top-style": dash ? "dotted" : "solid" } }),
    name,
  ];

  /** The limit is that of the selected `bus`, or else of the lowest. A dead bus has no voltage. */
  function draw(past, to, { bus, picture }) {
    const lines =
      bus == null ? LINES.slice(0, 2) : LINES.with(2, { ...LINES[2], name: `bus ${grid.buses[bus].bus}` });
    const { voltage_pu: now, low_pu: low, high_pu: high } = picture;
    const row = bus ?? now.reduce((least, it, k) => (it && !(now[least] && now[least] <= it) ? k : least), 0);
    const points = (line) => past.filter((it) => it[line.key]).map((it) => [it.time_s, it[line.key]]);
    refill(keys, bus, () => lines.map(key));
    plot.draw(
      lines.map((line) => ({ ...line, points: points(line) })),
      { to, limit: bus != null && 2 * now[row] > low[row] + high[row] ? high[row] : low[row] },
    );
  }

  return { draw, element: h("div", h("h3.soft.cut", "Voltage, pu", keys), plot.element) };
}
