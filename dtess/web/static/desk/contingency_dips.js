// What the lines of the contingency analysis say about frequency.

import { h } from "../shared/dom.js";
import { mw } from "../shared/format.js";
import { hz } from "../shared/island_format.js";

const NOTICEABLE_MW = 0.05;

export const relaysAct = ({ dip }) => Boolean(dip && (dip.lost_mw > 1e-6 || dip.tripped_units));

/** First what the relays cost, and then the swing. */
export const dipEffects = (outage) =>
  relaysAct(outage)
    ? [
        h(
          "b.bad",
          outage.dip.tripped_units
            ? `units trip, ${mw(outage.dip.lost_mw)}`
            : `▼${hz(outage.dip.lowest_hz)} Hz, sheds ${mw(outage.dip.lost_mw)}`,
        ),
      ]
    : [];

export const dipWas = ({ dip }) => mw(dip.lost_mw);

export const dipWithoutOrders = ({ dip_without_orders: before }) => mw(before.lost_mw);

/** 1 if the orders make the outage worse, -1 if better, and otherwise 0. */
export function dipTrend({ dip, dip_without_orders: before }) {
  const more = dip && before ? dip.lost_mw - before.lost_mw : 0;
  return Math.abs(more) < NOTICEABLE_MW ? 0 : Math.sign(more);
}
