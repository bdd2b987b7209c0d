// Each island's frequency over time, with the first relay's threshold once it comes near.

import { chart } from "./chart.js";
import { hz, islandColor, islandName } from "./island_format.js";

const DASHES = [undefined, "7 3", "2 3"];

/** `rules` is a grid's `frequency`. `draw` takes a trend as the server gives it. */
export function frequencyChart(height, rules, labeled = false) {
  const plot = chart({ height, label: "Frequency, Hz", fromZero: false, figure: hz, margin: 0.05 });

  function draw({ from_s, to_s, lines }, cursor) {
    const [nominal, first] = [rules.nominal_hz, rules.relay_hz[0]];
    const near = lines.some(({ points }) => points.some(([, value]) => value < (nominal + first) / 2));
    const several = labeled && lines.some(({ island }) => island > 1);
    const series = lines.map(({ island, points }, k) => ({
      points,
      color: islandColor(island),
      dash: DASHES[(island - 1) % DASHES.length],
      label: several && lines.findIndex((it) => it.island === island) === k && `Island ${islandName(island)}`,
    }));
    plot.draw(series, { from: from_s, to: to_s, cursor, top: nominal, limit: near ? first : undefined });
  }

  return { element: plot.element, draw };
}
