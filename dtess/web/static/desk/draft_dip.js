// What a draft would ask of the frequency, or why it would be refused, while it is being written.

import { h, setText } from "../shared/dom.js";
import { mw, number } from "../shared/format.js";
import { hz, islandName } from "../shared/island_format.js";
import { busRow } from "../shared/names.js";

const TYPING_MS = 250;
const RENEWED_MS = 2000;
const NOTICEABLE_HZ = 0.005;

/** An assessment has only what follows from the displays: the size of the blocks. */
export function draftDip(desk, draft, aided) {
  const { grid } = desk.setup;
  const element = h("p.verdict", { role: "status", "aria-label": "The draft" });
  let [orders, asked, answer, timer] = ["[]", null, null, null];

  function blocks(picture) {
    const byIsland = new Map();
    for (const { kind, target, mw: usual } of draft.values()) {
      const row = busRow(grid, target);
      if (kind !== "restore_load" || !(usual > 0) || picture.dead[row]) continue;
      const [sum, factor] = [byIsland.get(picture.island[row]) ?? [0, 0], picture.cold_factor?.[row] ?? 1];
      const sudden = Math.min(usual, picture.at_once_mw[row]);
      byIsland.set(picture.island[row], [sum[0] + usual * factor, sum[1] + sudden * factor]);
    }
    return [...byIsland].map(([place, [all, sudden]]) => {
      const capacity = picture.islands[place - 1]?.capacity_mw;
      const where = picture.island_count > 1 ? ` in ${islandName(place)}` : "";
      const when = !sudden
        ? "as units rise"
        : sudden < all - 0.05
          ? `${mw(sudden)} of it at once`
          : "at once";
      const share = sudden && capacity ? `: ${number((100 * sudden) / capacity)}% of what runs` : "";
      return `Takes ${mw(all)}${where}, ${when}${share}.`;
    });
  }

  function swing({ lowest_hz: low, highest_hz: high, lost_mw: lost, tripped_units: tripped }) {
    if (low == null || (high - low < NOTICEABLE_HZ && !tripped)) return [];
    const { nominal_hz: nominal } = grid.frequency;
    return [
      high - nominal > nominal - low ? `Highest ${hz(high)} Hz.` : `Lowest ${hz(low)} Hz.`,
      tripped > 0 && `${tripped} ${tripped > 1 ? "units" : "unit"} would trip.`,
      lost > 0.005 && `Relays would cost ${mw(lost)}.`,
    ];
  }

  async function ask() {
    const mine = (asked = { orders, time_s: desk.view.time_s, log: desk.view.log, busy: true });
    // The confirmation shows whatever else is wrong with the draft.
    const found = await desk.post("dip", { orders: JSON.parse(orders) }).catch(() => ({}));
    [mine.busy, timer] = [false, null];
    if (mine.orders === orders) answer = found;
    update(desk.view);
  }

  function update({ picture, time_s, log, status }) {
    const now = JSON.stringify([...draft.values()]);
    if (now !== orders) {
      [orders, answer] = [now, null];
      if (!asked?.busy) timer = void clearTimeout(timer);
    }
    const moved = asked?.time_s !== time_s || asked.log !== log;
    if (aided && draft.size && status !== "finished" && (!answer || moved))
      timer ??= setTimeout(ask, answer && status === "running" ? RENEWED_MS : TYPING_MS);
    const words = answer?.refusal
      ? [`Would be refused: ${answer.refusal}.`]
      : [...blocks(picture), ...(answer ? swing(answer) : [])];
    element.classList.toggle(
      "bad",
      Boolean(answer?.refusal || answer?.tripped_units || answer?.lost_mw > 0.005),
    );
    setText(element, words.filter(Boolean).join(" "));
  }

  return { element, update };
}
