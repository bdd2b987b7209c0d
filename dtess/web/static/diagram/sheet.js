// One plan that can be panned and zoomed: symbols for what is in sight, or from afar the overview.

import { watcher } from "../shared/changes.js";
import { h, svg } from "../shared/dom.js";
import { around, holds } from "./geometry.js";
import { marks } from "./marks.js";
import { overview } from "./overview.js";
import { panZoom } from "./panzoom.js";
import { spreadReadings } from "./readings.js";
import { SYMBOLS } from "./symbols.js";

const FAR_ZOOM = 0.4;
const MID_ZOOM = 0.56;
const MARGIN = 200;
/** A plan with no more buses than this always has all its symbols. */
export const FEW_BUSES = 40;

/** `onClick` and `onFlag` get a part of the plan. */
export function sheet(map, plan, onClick, onFlag) {
  const few = plan.buses.length <= FEW_BUSES;
  const [backdrop, trouble] = [overview(map, plan), marks(map, plan, onFlag)];
  const [wires, buses, readings] = [0, 1, 2].map(() => svg("g"));
  const surface = svg(
    "svg",
    {
      class: "surface",
      tabindex: 0,
      role: "img",
      "aria-label": "One-line diagram. Arrow keys pan, + and - zoom, 0 fits.",
      onclick(event) {
        const part = far && backdrop.partAt(view.pointAt(event), sight.zoom);
        if (part) onClick(part);
      },
    },
    wires,
    buses,
    readings,
  );
  const areas = svg(
    "g",
    {},
    plan.areas.map(({ kv, ...area }) => [
      svg("rect", { class: "area", rx: 14, ...area }),
      svg(
        "text",
        { class: "area-name", x: area.x + area.width - 80, y: area.y + area.height - 16 },
        `${kv} kV`,
      ),
    ]),
  );
  if (few) surface.prepend(areas);
  const element = h(".sheet-of-grid", backdrop.element, surface, trouble.element);
  const [symbols, wordsChanged] = [new Map(), watcher()];
  let [sight, far, shown] = [null, false, {}];

  const view = panZoom(surface, plan.box, (next) => {
    [sight, far] = [next, !few && next.zoom < FAR_ZOOM];
    const { x, y, width, height, zoom } = sight;
    surface.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    surface.style.setProperty("--zoom", zoom);
    surface.classList.toggle("mid", zoom < MID_ZOOM);
    surface.classList.toggle("terse", zoom < (few ? FAR_ZOOM : MID_ZOOM));
    const near = { x: x - MARGIN, y: y - MARGIN, width: width + 2 * MARGIN, height: height + 2 * MARGIN };
    const inSight = (bus) => few || holds(near, bus);
    const drawn = new Set(far ? [] : plan.wires.filter(({ one, other }) => inSight(one) || inSight(other)));
    keep(new Set([...drawn, ...(far ? [] : plan.buses.filter(inSight))]));
    backdrop.paint(sight, far ? null : drawn);
    update(shown);
  });

  function keep(parts) {
    for (const [part, symbol] of symbols) {
      if (parts.has(part)) continue;
      symbol.element.remove();
      symbol.reading?.remove();
      symbols.delete(part);
    }
    for (const part of parts) {
      if (symbols.has(part)) continue;
      const symbol = SYMBOLS[part.kind](map, part, () => onClick(part));
      (part.kind === "bus" ? buses : wires).append(symbol.element);
      if (symbol.reading) readings.append(symbol.reading);
      symbols.set(part, symbol);
    }
  }

  /** `next` has the `picture`, what is `chosen`, and whatever else the symbols read. */
  function update(next) {
    shown = next;
    if (!sight) return;
    const chosen = shown.chosen && plan.at[shown.chosen.kind][shown.chosen.row];
    for (const [part, symbol] of symbols) symbol.update(shown, part === chosen ? " selected" : "");
    // Only where the readings are few. New digits alone move none.
    const words = few && [...surface.querySelectorAll("text")].map((it) => it.textContent.length);
    if (words && wordsChanged(`${words}`, sight.zoom)) spreadReadings([...symbols.values()]);
    trouble.update(shown.picture, sight, far, chosen);
  }

  function reveal({ kind, row }) {
    const part = plan.at[kind][row];
    view.reveal(around(part.one ? [part.one, part.other] : [part], 120, 70), few ? 0 : FAR_ZOOM);
  }

  return { element, update, reveal, view, has: ({ kind, row }) => Boolean(plan.at[kind][row]) };
}
