// What the briefing says about frequency and restoration.

import { table } from "./dom.js";
import { mw, number, span } from "./format.js";

export const restorationAim = (tolerance_mw, duration_s) =>
  `To win, supply the critical loads, join the islands, and have no setback that you could avoid. After ${span(duration_s)}, at most ${mw(tolerance_mw)} more may be off than after the planner, and you need half of its energy and starts.`;

export function islandRules({ frequency: it, restoration, synchronism: sync, ac }) {
  const tie = [it && `${sync.hz} Hz`, ac && `${sync.pu} pu`].filter(Boolean).join(" and ");
  const from = (levels) => levels.map((level) => Number(level.toFixed(2))).join(", ");
  return table(
    ["With", "this holds"],
    [
      it?.relay_hz.length > 0 && [
        "A low frequency",
        `relays shed ${number(100 * it.relay_share, 0)}% at each of ${from(it.relay_hz)} Hz`,
      ],
      it && [
        "A frequency far off",
        `units trip beyond ${from([it.slow_low_hz])} or ${from([it.slow_high_hz])} Hz, if it lasts`,
      ],
      [
        "Two live buses",
        `${tie && `islands join within ${tie}, and `}a loop closes within ${sync.deg} degrees`,
      ],
      restoration && ["A start", "it needs a live bus and cranking power, unless the unit starts black (★)"],
      restoration?.cold_after_s != null && [
        "Cold load",
        `after ${span(restoration.cold_after_s)} off it returns at ${restoration.cold_factor} times its size`,
      ],
    ].filter(Boolean),
  );
}
