// Reliability indices: of the system, by bus, and what is behind them.

import { card, figures, h, table } from "../shared/dom.js";
import { number } from "../shared/format.js";

const MOST_ROWS = 25;
const INDICES = {
  lolp: "LOLP",
  lole_h_per_year: "LOLE, hours a year",
  eens_mwh_per_year: "EENS, MWh a year",
};
const HEADINGS = Object.values(INDICES).map((label) => `>${label}`);

function amount(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) >= 1000 ? number(digits < 4 ? rounded : value, 0) : `${rounded}`;
}

const within = (value, error) => (error ? `${amount(value)} ± ${amount(error, 2)}` : amount(value));
const cells = (of) => Object.keys(INDICES).map((key) => within(of[key], of.standard_error?.[key]));

const ranking = (title, headings, rows, order) =>
  rows.length > 0 &&
  card(
    title,
    table(headings, rows.slice(0, MOST_ROWS)),
    order && h("p.soft", order),
    rows.length > MOST_ROWS && h("p.soft", `A CSV export has all ${number(rows.length, 0)}.`),
  );

const contributions = (title, rows) =>
  ranking(
    title,
    ["Outage", "Where", ">MWh a year"],
    rows.map((it) => [it.event, it.where, within(it.eens_mwh_per_year, it.standard_error_mwh_per_year)]),
    "Ranked by the estimate less its error.",
  );

function addedCard(added) {
  const energy = ({ value, standard_error }) => within(value, standard_error);
  return card(
    "On entering the states, MWh a year",
    figures([
      [`Added by ${added.name}`, energy(added.dispatcher_mwh_per_year)],
      ["Even if the dispatcher never fails", energy(added.entering_mwh_per_year)],
      ["Total, with the EENS", energy(added.total_mwh_per_year)],
    ]),
  );
}

function basis(result) {
  const year = `${number(result.hours_per_year, 0)} hours with a peak of ${amount(result.peak_load_mw)} MW.`;
  if (result.standard_error) return `${year} From ${number(result.samples, 0)} states, ± one standard error.`;
  const [lower, upper] = [result.lower, result.upper].map((it) => amount(it.eens_mwh_per_year));
  return `${year} ${result.rounding_step_mw ? `The exact EENS is from ${lower} to ${upper}.` : "Exact."}`;
}

export function adequacyView(result) {
  const [added, system] = [result.operator, cells(result)];
  return [
    card(
      result.level === "generation" ? "Generation adequacy" : "Composite adequacy",
      figures(Object.values(INDICES).map((label, k) => [label, system[k]])),
      h("p.soft", basis(result)),
      result.warnings.map((line) => h("p.soft", line)),
      result.failed.map(({ out, error }) => h("p.bad", `The state with ${out} out failed: ${error}`)),
    ),
    added && addedCard(added),
    h(
      ".columns",
      ranking(
        "By bus",
        ["Bus", ...HEADINGS],
        result.buses.map((it) => [it.bus, ...cells(it)]),
      ),
      contributions("EENS gone if it never failed", result.outages),
      added && contributions(`What ${added.name} adds, by failure`, added.failures),
      ranking(
        "At other peaks",
        [">Peak, MW", ...HEADINGS],
        result.other_peaks.filter((_, k) => k % 5 === 0).map((it) => [amount(it.peak_load_mw), ...cells(it)]),
      ),
    ),
    card(
      "Assumptions",
      result.assumptions.map((line) => h("p.soft", line)),
    ),
  ];
}
