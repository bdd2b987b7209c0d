// The editor's fields for frequency and restoration.

import { h } from "../shared/dom.js";
import { amount, list, time } from "./editor_fields.js";

/** The keys whose numbers mean nothing on another grid. */
export const OF_ONE_RESTORATION = ["units_off", "black_start_units", "critical_buses"];

const hinted = (placeholder) => h("input", { size: 8, placeholder });

/** An empty list of relays is not the same as none given, which has the usual ones. */
const relays = {
  read: (value) => list.read([value].flat()) || "none",
  write: (typed) => (typed.trim().toLowerCase() === "none" ? [] : list.write(typed)),
};

export function islandFields({ bound, ticked }) {
  const parts = [
    [
      ticked("Frequency", "rules.frequency"),
      bound("Nominal, Hz", "rules.frequency_control.nominal_hz", amount, hinted(60)),
      bound("Inertia if none, s", "rules.frequency_control.inertia_s", amount, hinted(4)),
      bound("Relays shed at, Hz", "rules.frequency_control.relay_hz", relays, hinted("59.3, …, or none")),
    ],
    [
      ticked("Restoration", "rules.restoration"),
      bound("Units off", "conditions.units_off", list),
      bound("Start black", "conditions.black_start_units", list, hinted("more units")),
      bound("Critical buses", "conditions.critical_buses", list),
      bound("Cold after", "rules.restart.cold_after", time, hinted("30min")),
      bound("Cold: × load", "rules.restart.cold_factor", amount, hinted(2)),
    ],
  ].map(([tick, ...fields]) => {
    const row = h(".row.fields", fields);
    // Fields that hold something stay in sight, since a refusal may be about them.
    const filled = () => [...row.querySelectorAll("input")].some((input) => input.value);
    const show = () => (row.hidden = !tick.control.checked && !filled());
    tick.addEventListener("change", show);
    show();
    return { tick, row };
  });
  return [
    h(
      ".row",
      parts.map(({ tick }) => tick),
    ),
    parts.map(({ row }) => row),
  ];
}
