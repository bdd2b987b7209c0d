// The past of the grid's figures, in small charts.

import { get } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h, reporting, select } from "../shared/dom.js";
import { frequencyTrend } from "./frequency_trend.js";
import { voltageTrend } from "./voltage_trend.js";

const TRENDS = { served_mw: "Served, MW", reserve_mw: "Reserve, MW", max_loading_percent: "Top loading, %" };
const KEPT = [...Object.keys(TRENDS), "reserve_mvar", "lowest_pu", "highest_pu"];

function trend(height, key, label, heading = label) {
  const plot = chart({ height, label, fromZero: false });
  const draw = (past, to, { shown = key }) =>
    plot.draw([{ points: past.map((point) => [point.time_s, point[shown]]) }], {
      to,
      limit: shown.endsWith("percent") ? 100 : undefined,
    });
  return { draw, element: h("div", h("h3.soft.cut", heading), plot.element) };
}

/** One chart for all of `TRENDS`, which leaves room for others. */
function chosenTrend(height, redraw, trends = TRENDS, first = "max_loading_percent") {
  const choice = select(Object.entries(trends), first, { "aria-label": "Trend", onchange: redraw });
  const { draw, element } = trend(height, "", "The chosen trend", choice);
  return { draw: (past, to) => draw(past, to, { shown: choice.value }), element };
}

export function trendPanel(desk) {
  const { grid } = desk.setup;
  const height = (grid.frequency ? [122, 170] : [108, 130])[Number(innerHeight > 900)];
  const others = { ...TRENDS, ...(grid.ac && { reserve_mvar: "Reserve, Mvar" }) };
  const charts = grid.frequency
    ? [
        frequencyTrend(desk, height),
        ...(grid.ac ? [voltageTrend(height, grid)] : []),
        chosenTrend(height, draw, others, "served_mw"),
      ]
    : grid.ac
      ? [
          voltageTrend(height, grid),
          trend(height, "reserve_mvar", "Reserve, Mvar"),
          chosenTrend(height, draw),
        ]
      : Object.entries(TRENDS).map(([key, label]) => trend(height, key, label));
  // `bus` is the row whose voltage `past` has, and `wanted` the one that is selected.
  let [past, bus, wanted] = [[], null, null];

  async function update(view, fetchPast) {
    if (fetchPast) {
      const row = wanted;
      const found = await get(`${desk.path}/trend`, row == null ? null : { bus: grid.buses[row].bus });
      if (row !== wanted) return;
      [past, bus] = [found, row];
    }
    if (past.length > 1500) past = past.filter((_, k) => k % 2 === 0);
    past.push({
      time_s: view.time_s,
      voltage_pu: view.picture.voltage_pu?.[bus],
      ...Object.fromEntries(KEPT.map((key) => [key, view.picture[key]])),
    });
    draw();
  }

  function draw() {
    for (const it of charts)
      it.draw(past, Math.max(desk.view.time_s, 120), { bus, picture: desk.view.picture });
  }

  async function selectBus(kind, row) {
    if (!grid.ac || kind !== "bus" || row === wanted || !desk.view) return;
    wanted = row;
    await update(desk.view, true);
  }

  const element = h(
    `.card.trends.${grid.ac ? "ac" : ""}.${grid.frequency ? "frequency" : ""}`,
    charts.map((it) => it.element),
  );
  return { update, select: (kind, row) => reporting(() => selectBus(kind, row))(), element };
}
