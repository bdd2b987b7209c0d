// A small line chart.

import { fill, h, svg } from "./dom.js";
import { brief, clock } from "./format.js";

const NARROW_PX = 190;

/** A series has points [x, y], and may have label, color, dash, step and dots. A level one gets a `margin`. */
export function chart({
  height,
  label,
  across = clock,
  fromZero = true,
  limit: usual,
  figure = brief,
  margin = 1,
}) {
  const canvas = svg("svg", { class: "chart", height, role: "img", "aria-label": label });
  const legend = h(".row.soft");
  let shown;

  function draw(series, { from = 0, to, cursor, top, limit = usual } = {}) {
    shown = [series, { from, to, cursor, top, limit }];
    const width = canvas.clientWidth || 600;
    const values = [
      ...series.flatMap((line) => line.points.map((point) => point[1])),
      limit ?? [],
      top ?? [],
    ].flat();
    const [least, most] = [fromZero ? 0 : Math.min(...values), Math.max(...values)];
    const [low, high] =
      most - least > 1e-3 * most ? [least, most] : [Math.max(least - margin, 0), most + margin];
    // In a narrow chart the figures stand over and under the plot, and not beside it.
    const narrow = width < NARROW_PX;
    const [left, right] = narrow ? [1, 1] : [Math.max(44, 7 * figure(high).length + 6), 22];
    const x = (value) => left + ((value - from) / (to - from || 1)) * (width - left - right);
    const floor = narrow ? 29 : 18;
    const y = (value) =>
      height - floor - ((value - low) / (high - low)) * (height - floor - (narrow ? 14 : 8));
    const rule = (value, kind) =>
      svg("line", { class: kind, x1: x(from), x2: x(to), y1: y(value), y2: y(value) });
    const levels = height > 110 && width >= NARROW_PX ? [low, (low + high) / 2, high] : [low, high];
    canvas.setAttribute("viewBox", `0 0 ${width} ${height}`);
    fill(
      canvas,
      levels.map((level) => [
        rule(level, "rule"),
        svg(
          "text",
          narrow
            ? { x: 0, y: y(level) + (level === low ? 12 : -3) }
            : { x: left - 6, y: y(level) + 4, "text-anchor": "end" },
          figure(level),
        ),
      ]),
      (narrow ? [to] : [from, (from + to) / 2, to]).map((at) =>
        svg(
          "text",
          { x: x(at), y: height - 3, "text-anchor": narrow ? "end" : at === from ? "start" : "middle" },
          across(at),
        ),
      ),
      limit && rule(limit, "limit"),
      cursor != null &&
        svg("line", { class: "cursor", x1: x(cursor), x2: x(cursor), y1: y(low), y2: y(high) }),
      series.map(({ points, color = "#0b62a4", dash, step, dots }) => [
        svg("path", {
          stroke: color,
          "stroke-dasharray": dash,
          d: points
            .map(([a, b], k) => (k && step ? `H${x(a)}V${y(b)}` : `${k ? "L" : "M"}${x(a)} ${y(b)}`))
            .join(""),
        }),
        dots && points.map(([a, b]) => svg("circle", { cx: x(a), cy: y(b), r: 3.5, fill: color })),
      ]),
    );
    fill(
      legend,
      series
        .filter((line) => line.label)
        .map(({ label: name, color = "#0b62a4", dash }) =>
          h("span", h("i.key", { style: { color, "border-top-style": dash ? "dashed" : "solid" } }), name),
        ),
    );
  }

  new ResizeObserver(() => shown && draw(...shown)).observe(canvas);
  return { element: h("div", canvas, legend), draw };
}
