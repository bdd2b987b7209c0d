// The buses outside their band, over the overview and as flags.

import { busName } from "../shared/names.js";
import { SIDES, busPu, marginOf } from "../shared/voltage_format.js";

export const VOLTAGE_LAYERS = ["high", "low"];

export const outsideTheBand = (buses, { voltage_band: band }) =>
  band ? buses.filter(({ row }) => band[row]) : [];

export const worstVoltageFirst = (buses, picture) =>
  buses.toSorted((a, b) => marginOf(picture, a.row) - marginOf(picture, b.row));

/** A triangle that points the way in which the voltage is off. `at` gives a bus's place on the screen. */
export function voltageShapes(buses, { voltage_band: band }, at) {
  const pointing = (way) =>
    buses
      .filter(({ row }) => Math.sign(band[row]) === way)
      .map((bus) => `M${at(bus)}m-6 ${5 * way}h12l-6 ${-11 * way}z`);
  return { high: pointing(1), low: pointing(-1) };
}

export function voltageFlag(grid, picture, row) {
  const { mark, kind, word } = SIDES[picture.voltage_band[row]];
  return [kind, `${mark} ${busPu(picture, row)}`, `Bus ${busName(grid, row)} is ${word}`];
}
