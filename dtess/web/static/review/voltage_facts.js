// A picture's voltages in a few words.

import { listedPu, pu, sideOf, timeLeft } from "../shared/voltage_format.js";
import { brief } from "../shared/format.js";

const MOST_BUSES = 4;

/** Pairs of a label and a text; none under a DC flow. A node of a tree also has its `voltages`. */
export function voltageFacts(grid, { picture, voltages = [], voltage_count: count }) {
  if (!picture.voltage_pu || !picture.highest_pu) return [];
  const buses = (chosen) => grid.buses.filter((_, row) => chosen(row)).map(({ bus }) => bus);
  const limited = buses((row) => picture.at_limit[row] > 0);
  const some = limited.slice(0, 8).join(", ") + (limited.length > 8 ? ` and ${limited.length - 8} more` : "");
  const line = (it) => `${sideOf(it).mark} bus ${it.bus} at ${listedPu(it)} pu, ${timeLeft(it)}`;
  const lines = [
    `${pu(picture.lowest_pu)} to ${pu(picture.highest_pu)} pu`,
    ...voltages.slice(0, MOST_BUSES).map(line),
    count > MOST_BUSES && `and ${count - MOST_BUSES} more buses`,
  ];
  return [
    ["Voltages", lines.filter(Boolean).join("\n")],
    ["Reserve", `${brief(picture.reserve_mvar)} Mvar${some && `; at their maximum: bus ${some}`}`],
  ];
}
