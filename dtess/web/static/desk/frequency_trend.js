// The frequency's past. The server gives its true course, which the views are too far apart to show.

import { get } from "../shared/api.js";
import { h, reporting, select } from "../shared/dom.js";
import { frequencyChart } from "../shared/frequency_chart.js";

const SPANS = [
  ["", "Hz, last swing"],
  [60, "Hz, last minute"],
  [600, "Hz, last 10 min"],
  [3600, "Hz, last hour"],
];

export function frequencyTrend(desk, height) {
  const plot = frequencyChart(height, desk.setup.grid.frequency);
  const choice = select(SPANS, "", { "aria-label": "Span of the frequency's trend", onchange: draw });
  let [shown, busy] = [null, false];

  async function renew() {
    const { record, time_s } = desk.view;
    const wanted = `${record} ${time_s} ${choice.value}`;
    if (busy || wanted === shown) return;
    [busy, shown] = [true, wanted];
    try {
      plot.draw(await get(`${desk.path}/frequency`, choice.value ? { span_s: choice.value } : null));
    } finally {
      busy = false;
    }
    if (plot.element.isConnected) await renew();
  }

  function draw() {
    reporting(renew)();
  }

  return { draw, element: h("div", h("h3.soft.cut", choice), plot.element) };
}
