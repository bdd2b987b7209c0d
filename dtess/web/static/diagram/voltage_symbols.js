// What a bus shows under an AC flow: its voltage, its station's reactive power, and its shunts.

import { setAttribute, setText, svg } from "../shared/dom.js";
import { clock } from "../shared/format.js";
import {
  SIDES,
  busPu,
  kv,
  limitsOf,
  mvar,
  pu,
  reserveOf,
  sheddingIn,
  shuntKind,
  shuntState,
} from "../shared/voltage_format.js";

const NOTICEABLE_PU = 0.005;
const MOST_SHUNTS = 4;
const SHUNT_WIDTH = 17;
const SHAPES = { capacitor: "m-7 0h14m-14 5h14m-7 0v5", reactor: "c9 0 9 5 0 5c9 0 9 5 0 5c9 0 9 5 0 5" };

/** `port` is where the bus's units stand. `about` gives the lines for its tooltip. */
export function voltageSymbols({ grid, shuntsAt }, { row, left, y }, port) {
  const [bus, rows] = [grid.buses[row], shuntsAt.get(row) ?? []];
  const shunts = rows
    .slice(0, MOST_SHUNTS)
    .map((at, k) => drawShunt(grid, at, left + 2 - SHUNT_WIDTH * k, y));
  const x = left - 2 - (shunts.length && SHUNT_WIDTH * shunts.length - 9);
  const [voltage, below, reactive] = [
    { x, y: y + 19 },
    { x, y: y + 36, class: "below" },
    { x: port + 14, y: y - 36 },
  ].map((place) => svg("text", place));
  const lead = shunts.length > 1 && `M${left} ${y + 3}v8h${-SHUNT_WIDTH * (shunts.length - 1) + 2}`;

  function update({ picture, countdowns }) {
    const [now, before, dead] = [picture.voltage_pu[row], picture.before_pu?.[row], picture.dead[row]];
    const { mark, kind } = SIDES[picture.voltage_band[row]];
    const from = before && Math.abs(now - before) >= NOTICEABLE_PU ? `${pu(before)}→` : "";
    setAttribute(voltage, "class", `voltage ${kind}`);
    setText(voltage, dead ? "" : `${from}${mark}${busPu(picture, row)}`);
    const running = countdowns?.get(bus.bus);
    const left_s = running && !running.clearing ? sheddingIn(running) : null;
    setAttribute(below, "class", `below ${left_s == null ? "" : kind}`);
    setText(below, dead ? "" : left_s == null ? kv(bus, now) : clock(Math.ceil(left_s - 1e-3)));
    const [given, limit] = [picture.station_mvar[row], picture.at_limit[row]];
    setAttribute(reactive, "class", `reactive${limit ? " limited" : ""}`);
    setText(reactive, given == null ? "" : `${mvar(given)} ${["MIN", "Mvar", "MAX"][limit + 1]}`);
    for (const shunt of shunts) shunt.update(picture);
  }

  function about(picture) {
    const [now, given] = [picture.voltage_pu[row], picture.station_mvar[row]];
    const band = `band ${pu(picture.low_pu[row])} to ${pu(picture.high_pu[row])}`;
    const shunt = (at) =>
      `${`Shunt ${at + 1} ${grid.ac.shunts[at].name}`.trim()}, a ${shuntKind(grid.ac.shunts[at])} of ${mvar(Math.abs(grid.ac.shunts[at].mvar))} Mvar: ${shuntState(picture, at)}`;
    return [
      !picture.dead[row] && [`${busPu(picture, row)} pu`, kv(bus, now), band].filter(Boolean).join(", "),
      given != null &&
        `${mvar(given)} Mvar, limits ${limitsOf(picture, row)}, reserve: ${reserveOf(picture, row)}`,
      ...rows.map(shunt),
    ].filter(Boolean);
  }

  const element = svg(
    "g",
    { class: "ac" },
    lead && svg("path", { class: "lead", d: lead }),
    shunts.map((shunt) => shunt.element),
    [voltage, below, reactive],
  );
  return { element, update, about };
}

/** One that gives nothing is pale, and has an open switch. One that has tripped has a cross. */
function drawShunt(grid, row, x, y) {
  const contact = svg("path");
  const element = svg(
    "g",
    { "data-shunt": row + 1 },
    contact,
    svg("path", { class: "symbol", d: `M${x} ${y + 22}${SHAPES[shuntKind(grid.ac.shunts[row])]}` }),
  );

  function update(picture) {
    const state = shuntState(picture, row);
    const shape = { in: "v19", idle: "v19", out: "v5m0 14v-3l8 -9", tripped: "m-5 5l10 10m0 -10l-10 10" };
    setAttribute(element, "class", `shunt ${state}`);
    setAttribute(contact, "d", `M${x} ${y + 3}${shape[state]}`);
  }

  return { element, update };
}

export function shuntsByBus(grid) {
  const found = new Map();
  grid.ac?.shunts.forEach(({ at }, row) => found.set(at, [...(found.get(at) ?? []), row]));
  return found;
}
