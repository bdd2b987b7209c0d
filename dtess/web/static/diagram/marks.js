// What is wrong, at any zoom: overloads, outages and dead buses over the overview, and flags that
// lead to them. The flag of what is out of sight stands at the edge.

import { watcher } from "../shared/changes.js";
import { button, fill, h, setAttribute, setText, svg } from "../shared/dom.js";
import { BANDS, MARKS, loading } from "../shared/format.js";
import { branchName, busName } from "../shared/names.js";
import { holds, middle, overlap } from "./geometry.js";
import { ISLAND_LAYERS, islandFlag, islandParts } from "./island_marks.js";
import { loadingOf } from "./symbols.js";
import {
  VOLTAGE_LAYERS,
  outsideTheBand,
  voltageFlag,
  voltageShapes,
  worstVoltageFirst,
} from "./voltage_marks.js";

const MOST_FLAGS = 6;
const ARROWS = "→↘↓↙←↖↑↗";
const LAYERS = [
  ...ISLAND_LAYERS,
  "halo",
  "dead",
  "open",
  "long",
  "short",
  "critical",
  "crosses",
  ...VOLTAGE_LAYERS,
  "chosen",
];

/** `onFlag` gets the part of the plan that a flag stands for. */
export function marks({ grid }, plan, onFlag) {
  const paths = Object.fromEntries(LAYERS.map((name) => [name, svg("path", { class: `mark-${name}` })]));
  const flags = h(".flags");
  const element = h(".marks", svg("svg", { "aria-hidden": "true" }, Object.values(paths)), flags);
  const [statesChanged, placesChanged] = [watcher(), watcher()];
  let found = { overloaded: [], open: [], dead: [], outside: [], ...islandParts(grid, plan, {}) };

  function survey(picture) {
    const { band, closed, dead, link_mw } = picture;
    const off = ({ kind, row, joint }) =>
      kind === "link"
        ? link_mw[row] == null
        : kind === "branch" && !closed[row] && joint.in_service !== false;
    return {
      overloaded: plan.wires.filter(({ kind, row }) => kind === "branch" && band[row]),
      open: plan.wires.filter(off),
      dead: plan.buses.filter(({ row }) => dead[row]),
      outside: outsideTheBand(plan.buses, picture),
      ...islandParts(grid, plan, picture),
    };
  }

  function update(picture, sight, far, chosen) {
    if (
      picture &&
      statesChanged(
        picture.band,
        picture.closed,
        picture.dead,
        picture.link_mw,
        picture.voltage_band,
        picture.unit_state,
      )
    )
      found = survey(picture);
    const onScreen = ({ x, y }) => [(x - sight.x) * sight.zoom, (y - sight.y) * sight.zoom];
    if (placesChanged(found, sight, far, chosen)) trace(picture, far && onScreen, chosen);
    const worst = found.overloaded.toSorted((a, b) => loadingOf(picture, b.row) - loadingOf(picture, a.row));
    const hidden = (part) => far || !holds(sight, part.one ? middle(part) : part);
    const places = found.anchors.length ? [found.anchors] : [found.open, found.dead];
    const wanted = [worst, worstVoltageFirst(found.outside, picture), ...places].flatMap((parts, k) =>
      parts.filter(hidden).slice(0, k ? MOST_FLAGS / 2 : MOST_FLAGS),
    );
    raise(wanted, picture, sight, onScreen);
  }

  function trace(picture, onScreen, chosen) {
    const at = (point) => onScreen(point).map((pixels) => pixels.toFixed(1));
    const line = ({ one, other }) => `M${at(one)}L${at(other)}`;
    const spot = (point) => `M${at(point)}h0`;
    const inBand = (band) => found.overloaded.filter(({ row }) => BANDS[picture.band[row]] === band);
    const shapes = onScreen && {
      faded: found.dark.map((part) => (part.one ? line(part) : spot(part))),
      dark: found.dark.map((part) => (part.one ? line(part) : `M${at(part)}m-2 -2h4v4h-4z`)),
      live: found.live.map((part) => (part.one ? line(part) : spot(part))),
      halo: found.overloaded.map((wire) => spot(middle(wire))),
      dead: found.dead.map(spot),
      open: found.open.map(line),
      ...Object.fromEntries(BANDS.slice(1).map((band) => [band, inBand(band).map(line)])),
      crosses: found.open.map((wire) => `M${at(middle(wire))}m-5 -5l10 10m0 -10l-10 10`),
      ...voltageShapes(found.outside, picture ?? {}, at),
      chosen: chosen ? [chosen.one ? line(chosen) : spot(chosen)] : [],
    };
    for (const name of LAYERS) setAttribute(paths[name], "d", shapes ? shapes[name].join("") : "");
  }

  function described(part, picture) {
    const { kind, row } = part;
    if (found.anchors.includes(part) && !picture.voltage_band?.[row]) return islandFlag(picture, row);
    if (kind === "bus" && !picture.dead[row]) return voltageFlag(grid, picture, row);
    if (kind === "bus") return ["out", `dead ${grid.buses[row].bus}`, `Dead bus ${busName(grid, row)}`];
    if (kind === "link") return ["out", `✕ DC ${row + 1}`, `Stopped DC link ${row + 1}`];
    if (!picture.closed[row]) return ["out", `✕ ${row + 1}`, `Outage of branch ${branchName(grid, row)}`];
    const band = BANDS[picture.band[row]];
    return [
      band,
      `${MARKS[band]} ${loading(loadingOf(picture, row))}`,
      `Overload of ${branchName(grid, row)}`,
    ];
  }

  let raised = new Map();

  /** Each flag takes the first free place around its part. One that finds none is left out. */
  function raise(parts, picture, sight, onScreen) {
    const [width, height, taken, next] = [sight.width * sight.zoom, sight.height * sight.zoom, [], new Map()];
    for (const part of parts) {
      const [kind, words, title] = described(part, picture);
      const [x, y] = onScreen(part.one ? middle(part) : part);
      const outside = x < 0 || y < 0 || x > width || y > height;
      const eighths = Math.round((Math.atan2(y - height / 2, x - width / 2) * 4) / Math.PI);
      const text = outside ? `${words} ${ARROWS.at(eighths)}` : words;
      const size = { width: 16 + 8 * text.length, height: 21 };
      const box = [
        [12, -32],
        [-12 - size.width, 12],
        [12, 12],
        [-12 - size.width, -32],
      ]
        .map(([right, down]) => ({
          x: Math.max(Math.min(x + right, width - size.width - 2), 2),
          y: Math.max(Math.min(y + down, height - size.height - 2), 2),
          ...size,
        }))
        .flatMap((place) =>
          [0, 1, 2].map((k) => ({ ...place, k, y: place.y + 23 * (place.y < height / 2 ? k : -k) })),
        )
        .sort((a, b) => a.k - b.k)
        .find((place) => !taken.some((other) => overlap(place, other)));
      if (!box) continue;
      const flag = raised.get(part) ?? button("", () => onFlag(part));
      setAttribute(flag, "class", `flag ${kind}`);
      setAttribute(flag, "title", title);
      flag.style.translate = `${Math.round(box.x)}px ${Math.round(box.y)}px`;
      setText(flag, text);
      taken.push(box);
      next.set(part, flag);
    }
    if (next.size !== raised.size || [...next.keys()].some((part) => !raised.has(part)))
      fill(flags, [...next.values()]);
    raised = next;
  }

  return { element, update };
}
