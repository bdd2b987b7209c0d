// The lines of the contingency analysis.

import { button, h } from "../shared/dom.js";
import { MARKS, loading, mw, number } from "../shared/format.js";
import { outageName } from "../shared/outage_name.js";

const NOTICEABLE_PERCENT = 0.5;
const NOTICEABLE_MW = 0.05;

export function standingLine({ standing, standing_count: count, orders }, find) {
  if (!count) return null;
  const link = ({ branch, loading_percent: percent, band }) =>
    button(`${branch} at ${loading(percent)}`, () => find(`branch ${branch}`), `plain.${band}`);
  return h(
    "p.standing",
    h("span.soft", orders ? "Overloaded even so: branch" : "Overloaded already: branch"),
    standing.slice(0, 3).map(link),
    count > 3 && h("span.soft", `and ${number(count - 3, 0)} more`),
  );
}

export function outageRows(grid, found, tab, find) {
  const cutting = tab === "cutting";
  const [listed, count] = [found[tab], found[`${tab}_count`]];
  const cured = found.cured.filter((it) => (cutting ? it.lost_mw > 1e-6 : it.overload_count));
  const line = (outage, ...effect) =>
    h(
      "button.outage",
      { type: "button", onclick: () => find(`${outage.kind} ${outage.numbers[0]}`) },
      h("span.name", outageName(grid, outage.kind, outage.numbers)),
      h("span.effect", effect),
    );
  const none = cutting ? "cuts off load" : found.standing_count ? "adds an overload" : "overloads a branch";
  return [
    found.unsolved.length > 0 &&
      h("p.bad", `The flow has no solution without ${found.unsolved.slice(0, 5).join(", ")}.`),
    found.orders && comparison(listed, cured, cutting),
    !count && h("p.good", `None of ${number(found.checked, 0)} outages ${none}.`),
    listed.map((outage) => line(outage, effects(outage, cutting))),
    count > listed.length && h("p.soft", `and ${number(count - listed.length, 0)} milder ones`),
    cured.map((outage) =>
      line(outage, h("span.good", "▼ cured, was "), h("span.soft", was(outage, cutting))),
    ),
  ];
}

const was = ({ overloads: [worst], lost_mw: lost }, cutting) =>
  cutting ? mw(lost) : `${worst.branch} at ${loading(worst.loading_percent)}`;

/** 1 if the orders make the outage worse, -1 if better, and otherwise 0. */
function trend(outage, cutting) {
  const [now, before, least] = cutting
    ? [outage.lost_mw, outage.without_orders_mw, NOTICEABLE_MW]
    : [outage.overloads[0]?.loading_percent, outage.overloads[0]?.without_orders_percent, NOTICEABLE_PERCENT];
  return before == null || Math.abs(now - before) < least ? 0 : Math.sign(now - before);
}

function comparison(listed, cured, cutting) {
  const among = (sign) => listed.filter((outage) => trend(outage, cutting) === sign).length;
  const parts = [
    ["bad", among(1), "worse"],
    ["good", among(-1), "better"],
    ["good", cured.length, "cured"],
  ].filter(([, count]) => count);
  return h(
    "p.standing",
    h("span.soft", parts.length ? "Of those listed:" : "The orders change little here."),
    parts.map(([kind, count, word]) => h(`b.${kind}`, `${count} ${word}`)),
  );
}

function effects(outage, cutting) {
  const { overloads, overload_count: count, lost_mw: lost } = outage;
  const sign = trend(outage, cutting);
  const from = (text) => h(`span.${sign > 0 ? "bad" : "good"}`, `${sign > 0 ? "▲" : "▼"} from ${text}`);
  const overload = (it) =>
    h(
      `b.${it.band}`,
      `${it.branch} at ${loading(it.loading_percent)}${MARKS[it.band]}`,
      it.already_percent != null && h("small.soft", ` (${loading(it.already_percent)} already)`),
    );
  const loads = overloads.slice(0, 3).map(overload);
  const more = count > 3 && h("span.soft", `+${number(count - 3, 0)} more`);
  const cut = lost > 1e-6 && h("b.bad", `cuts ${mw(lost)}`);
  if (cutting) return [cut, sign !== 0 && from(mw(outage.without_orders_mw)), loads, more];
  const change = sign !== 0 && from(loading(overloads[0].without_orders_percent));
  return [h("span.soft", "→"), loads[0], change, loads.slice(1), more, cut];
}
