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
    h("span.soft", orders ? "Overloaded even so:" : "Overloaded already:"),
    standing.slice(0, 1).map(link),
    count > 1 && h("span.soft", `+${number(count - 1, 0)}`),
  );
}

export function outageRows(grid, found, tab, find) {
  const cutting = tab === "cutting";
  const [listed, count] = [found[tab], found[`${tab}_count`]];
  const cured = found.cured.filter((it) => (cutting ? it.lost_mw > 1e-6 : it.overload_count));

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
  const none = cutting ? "cuts off load" : found.standing_count ? "adds an overload" : "overloads a branch";
  return [
    found.unsolved.length > 0 &&
      h("p.bad", `The flow has no solution without ${found.unsolved.slice(0, 5).join(", ")}.`),
    found.orders && comparison(listed, cured, cutting),
    !count && h("p.good", `None of ${number(found.checked, 0)} outages ${none}.`),
    listed.map((outage) => line(outage, effects(outage, cutting))),
    count > listed.length && h("p.soft", `and ${number(count - listed.length, 0)} milder ones`),
    cured.map((outage) =>
      line(outage, h("span.good", "▼ cured"), h("span.soft.unfolded", `was ${was(outage, cutting)}`)),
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
    h("span.soft", parts.length ? "Of these:" : "The orders change little here."),
    parts.map(([kind, count, word]) => h(`b.${kind}`, `${count} ${word}`)),
  );
}

/** A folded line has only the worst effect. */
function effects(outage, cutting) {
  const { overloads, overload_count: count, lost_mw: lost } = outage;
  const overload = (it) =>
    h(
      `b.${it.band}`,
      `${it.branch} at ${loading(it.loading_percent)}${MARKS[it.band]}`,
      it.already_percent != null && h("small.soft", ` (now ${loading(it.already_percent)})`),
    );
  const cut = lost > 1e-6 ? [h("b.bad", `cuts ${mw(lost)}`)] : [];
  const [worst, ...others] = cutting
    ? [...cut, ...overloads.map(overload)]
    : [...overloads.map(overload), ...cut];
  const unlisted = count - overloads.length;
  const sign = trend(outage, cutting);
  const before = () =>
    cutting ? mw(outage.without_orders_mw) : loading(overloads[0].without_orders_percent);
  return [
    worst,
    sign !== 0 &&
      h(`span.${sign > 0 ? "bad" : "good"}`, sign > 0 ? "▲" : "▼", h("span.unfolded", ` from ${before()}`)),
    others.length > 0 && h("span.soft.folded", `+${number(others.length + unlisted, 0)}`),
    others.map((other) => h("span.unfolded", other)),
    unlisted > 0 && h("span.soft.unfolded", `and ${number(unlisted, 0)} more`),
  ];
}
