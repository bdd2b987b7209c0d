// What a debrief adds with frequency or restoration.

import { clock, number, span } from "./format.js";
import { hz } from "./island_format.js";

const SHARES = { load: "Load back", energy: "Energy back", starts: "Starts" };

/** In place of the figures of an emergency. The shares are rounded down, as in the findings. */
export const restorationFigures = (card, achieved) => [
  ...Object.entries(card.shares).map(([key, share]) => [
    `${SHARES[key]}, of the planner's`,
    `${number(Math.floor(100 * share + 1e-9), 0)}%`,
  ]),
  ["Avoidable setbacks", `${card.avoidable_trips}`],
  ["Islands at the end", `${achieved.islands}`],
];

const COLUMNS = [
  [
    "critical_off_s",
    ">Critical on",
    ({ critical_s: at }) => (at == null ? "never" : at ? clock(at) : "always"),
  ],
  ["setbacks", ">Setbacks", (it) => `${it.setbacks}`],
  ["lowest_frequency_hz", ">Min Hz", (it) => hz(it.lowest_frequency_hz)],
  ["outside_range_s", ">Hz off", (it) => span(it.outside_range_s)],
  ["apart_s", ">Split", (it) => span(it.apart_s)],
];

/** Of the table of damages, those that apply: each a heading, and what gives a play's cell. */
export const islandColumns = (plays) =>
  COLUMNS.filter(([key]) => plays.some((it) => (key === "apart_s" ? it[key] : it[key] != null))).map(
    ([key, heading, cell]) => [heading, (it) => (it[key] == null ? "" : cell(it))],
  );
