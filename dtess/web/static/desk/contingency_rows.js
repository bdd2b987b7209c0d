// The lines of the contingency analysis.

import { button, h } from "../shared/dom.js";
import { MARKS, loading, mw, number } from "../shared/format.js";
import { outageName } from "../shared/outage_name.js";
import { dipEffects, dipTrend, dipWas, dipWithoutOrders, relaysAct } from "./contingency_dips.js";
import { voltageEffects, voltageTrend, voltageWas, voltageWithoutOrders } from "./contingency_voltages.js";

const NOTICEABLE_PERCENT = 0.5;
const NOTICEABLE_MW = 0.05;

export function standingLine({ standing, standing_count: count, orders }, find) {
  if (!count) return null;
  const link = ({ branch, loading_percent: percent, band }) =>
    button(`${branch} at ${loading(percent)}`, () => find(`branch ${branch}`), `plain.${band}`);
  return h(
    "p.standing",
    h("span.soft", orders ? "Overloaded even so:" : "Overloaded already:"),
    standing.slice(0, 1).map(link),
    count > 1 && h("span.soft", `+${number(count - 1, 0)}`),
  );
}

export function outageRows(grid, found, tab, find) {
  const list = LISTS[tab];
  const [listed, count] = [found[tab], found[`${tab}_count`]];
  const cured = found.cured.filter(list.has);

  /** The chosen line unfolds, to show all that the outage does. */
  function choose(chosen, { kind, numbers }) {
    for (const line of chosen.parentNode.querySelectorAll(".outage"))
      line.setAttribute("aria-expanded", `${line === chosen}`);
    find(`${kind} ${numbers[0]}`);
  }

  const line = (outage, ...effect) =>
    h(
      "button.outage",
      { type: "button", "aria-expanded": "false", onclick: (event) => choose(event.currentTarget, outage) },
      h("span.name", outageName(grid, outage.kind, outage.numbers)),
      h("span.effect", effect),
    );
  const more = found.unsolved.length > 5 ? ` and ${found.unsolved.length - 5} more` : "";
  const unsolved = found.unsolved.slice(0, 5).join(", ");
  const checked = found.checked - (grid.ac ? found.unsolved.length : 0);
  return [
    found.unsolved.length > 0 &&
      h(
        "p.bad",
        grid.ac
          ? `Unsettled, so the harm is unknown: ${unsolved}${more}.`
          : `The flow has no solution without ${unsolved}.`,
      ),
    found.orders && comparison(listed, cured, list),
    !found.checked && h("p.soft", "Nothing is in service that could trip."),
    !count && found.checked > 0 && h("p.good", `None of ${number(checked, 0)} outages ${list.none(found)}.`),
    listed.map((outage) => line(outage, effects(outage, list))),
    count > listed.length && h("p.soft", `and ${number(count - listed.length, 0)} milder ones`),
    cured.map((outage) =>
      line(outage, h("span.good", "▼ cured"), h("span.soft.unfolded", `was ${list.was(outage)}`)),
    ),
  ];
}

/** For each list: what counts in it, and how an outage is worded and compared there. */
const LISTS = {
  overloading: {
    has: (outage) => outage.overload_count,
    none: (found) => (found.standing_count ? "adds an overload" : "overloads a branch"),
    was: ({ overloads: [worst] }) => `${worst.branch} at ${loading(worst.loading_percent)}`,
    before: ({ overloads: [worst] }) => loading(worst.without_orders_percent),
    trend: ({ overloads: [worst] }) =>
      change(worst?.loading_percent, worst?.without_orders_percent, NOTICEABLE_PERCENT),
    order: ["overloads", "voltages", "cut", "dip"],
  },
  straining: {
    has: (outage) => outage.collapses || outage.voltage_count,
    none: (found) => (found.standing_voltage_count ? "worsens a voltage" : "takes a bus out of its band"),
    was: voltageWas,
    before: voltageWithoutOrders,
    trend: voltageTrend,
    order: ["voltages", "cut", "dip", "overloads"],
  },
  cutting: {
    has: (outage) => outage.lost_mw > 1e-6,
    none: () => "cuts off load",
    was: (outage) => mw(outage.lost_mw),
    before: (outage) => mw(outage.without_orders_mw),
    trend: (outage) => change(outage.lost_mw, outage.without_orders_mw, NOTICEABLE_MW),
    order: ["cut", "dip", "voltages", "overloads"],
  },
  swinging: {
    has: relaysAct,
    none: () => "makes a frequency relay act",
    was: dipWas,
    before: dipWithoutOrders,
    trend: dipTrend,
    order: ["dip", "cut", "voltages", "overloads"],
  },
};

/** 1 if the orders make the outage worse, -1 if better, and otherwise 0. */
const change = (now, before, least) =>
  before == null || Math.abs(now - before) < least ? 0 : Math.sign(now - before);

function comparison(listed, cured, list) {
  const among = (sign) => listed.filter((outage) => list.trend(outage) === sign).length;
  const parts = [
    ["bad", among(1), "worse"],
    ["good", among(-1), "better"],
    ["good", cured.length, "cured"],
  ].filter(([, count]) => count);
  return h(
    "p.standing",
    h("span.soft", parts.length ? "Of these:" : "The orders change little here."),
    parts.map(([kind, count, word]) => h(`b.${kind}`, `${count} ${word}`)),
  );
}

/** A folded line has only the worst effect. A collapse goes before the overloads that it leaves. */
function effects(outage, list) {
  const { overloads, overload_count: count, lost_mw: lost, voltages = [], voltage_count = 0 } = outage;
  const overload = (it) =>
    h(
      `b.${it.band}`,
      `${it.branch} at ${loading(it.loading_percent)}${MARKS[it.band]}`,
      it.already_percent != null && h("small.soft", ` (now ${loading(it.already_percent)})`),
    );
  const parts = {
    overloads: overloads.map(overload),
    voltages: voltageEffects(outage),
    dip: dipEffects(outage),
    cut: lost > 1e-6 ? [h("b.bad", `cuts ${mw(lost)}`)] : [],
  };
  const order = outage.collapses && list === LISTS.overloading ? LISTS.straining.order : list.order;
  const [worst, ...others] = order.flatMap((key) => parts[key]);
  const unlisted = count - overloads.length + voltage_count - voltages.length;
  const sign = list.trend(outage);
  // Beside a voltage or a frequency, a triangle would be taken for its direction.
  const mark =
    list === LISTS.straining || list === LISTS.swinging
      ? sign > 0
        ? "worse"
        : "better"
      : sign > 0
        ? "▲"
        : "▼";
  return [
    worst,
    sign !== 0 &&
      h(`span.${sign > 0 ? "bad" : "good"}`, mark, h("span.unfolded", ` from ${list.before(outage)}`)),
    others.length > 0 && h("span.soft.folded", `+${number(others.length + unlisted, 0)}`),
    others.map((other) => h("span.unfolded", other)),
    unlisted > 0 && h("span.soft.unfolded", `and ${number(unlisted, 0)} more`),
  ];
}
