// What a bus shows with frequency or restoration: its island, its starts, and its critical load.

import { setAttribute, svg } from "../shared/dom.js";
import { brief, clock } from "../shared/format.js";
import { UNIT, hz, islandColor, islandName, unitState } from "../shared/island_format.js";

/** Whether the grid is in parts, so that what is live needs marking. */
export const inParts = (picture) =>
  picture.island_count > 1 || (picture.island_count != null && picture.dead.includes(1));

export function islandSymbols({ grid, unitsAt }, { row, left, width, y }) {
  const [units, box] = [unitsAt[row], { x: left - 4, y: y - 9, width: width + 8, height: 18, rx: 9 }];
  const element = svg("rect", { class: "halo", ...box, visibility: "hidden" });
  const islandOf = (picture) => picture.islands[picture.island[row] - 1];

  /** Gives the words that go before the bus's number, beside it, and after its units and its load. */
  function update(picture) {
    const place = picture?.island && inParts(picture) ? picture.island[row] : 0;
    setAttribute(element, "visibility", place ? "inherit" : "hidden");
    if (place) setAttribute(element, "fill", islandColor(place));
    if (!picture?.island) return {};
    const { bus, frequency_hz: now } = islandOf(picture) ?? {};
    const several = place && picture.island_count > 1;
    return {
      before: several ? `${islandName(place)}:` : "",
      beside: place && now && bus === grid.buses[row].bus ? `${hz(now)} Hz` : "",
      units: picture.unit_state ? starts(picture) : "",
      load: picture.critical?.[row] ? "◆" : "",
    };
  }

  function starts({ unit_state: state, cranking_s, starts_black }) {
    const left_s = units.filter((unit) => state[unit] === UNIT.cranking).map((unit) => cranking_s[unit]);
    if (left_s.length) return `↻${clock(Math.min(...left_s))}`;
    return units.some((unit) => state[unit] === UNIT.off && starts_black[unit]) ? "★" : "";
  }

  /** The lines for its tooltip. */
  function about(picture) {
    const { frequency_hz: now } = islandOf(picture) ?? {};
    return [
      picture.island[row] && `Island ${islandName(picture.island[row])}${now ? `, ${hz(now, 3)} Hz` : ""}`,
      picture.critical?.[row] && "Critical load",
      picture.cold_mw?.[row] && `${brief(picture.cold_mw[row])} MW above its usual load, since it was cold`,
      ...(picture.unit_state ? units : []).map(
        (unit) =>
          `Unit ${unit + 1}, ${brief(grid.units[unit].max_mw)} MW: ${unitState(grid, picture, unit).text}`,
      ),
    ].filter(Boolean);
  }

  return { element, update, about };
}
