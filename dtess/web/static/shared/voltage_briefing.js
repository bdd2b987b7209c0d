// What the briefing of an AC exercise says about voltages.

import { table } from "./dom.js";
import { number, span } from "./format.js";

export const VOLTAGE_KEYS = " V voltages, M reactive controls.";

export function voltageRules({ allowable_s, relay_pu, relay_share, relay_steps, relay_delay_s, trip_pu }) {
  const delay = `${relay_delay_s} s`;
  const steps = relay_steps
    ? `relays shed ${number(100 * relay_share, 0)}% every ${delay}, and all after step ${relay_steps}`
    : `relays drop that load after ${delay}`;
  const late = allowable_s ? `relays shed after ${span(allowable_s)}` : "relays shed at once";
  return table(
    ["A bus that is", "leads to"],
    [
      ["▼ below its band", allowable_s == null ? "an alarm" : late],
      relay_pu > 0 && [`▼▼ below ${relay_pu} pu, with load`, steps],
      ["▲ above its band", `an alarm; above ${trip_pu} pu its branches trip`],
    ].filter(Boolean),
  );
}
