// A picture's frequencies and islands in a few words.

import { hz, islandLines } from "../shared/island_format.js";

const MOST_LINES = 4;

/** Pairs of a label and a text; none without frequency or restoration. */
export function islandFacts(grid, { picture, lowest_frequency_hz: lowest }) {
  if (!picture.islands) return [];
  const { island_count: count } = picture;
  const lines = islandLines(picture, grid.frequency).slice(0, MOST_LINES);
  if (count > MOST_LINES) lines.push(`and ${count - MOST_LINES} more`);
  return [
    ["Lowest", lowest != null && `${hz(lowest)} Hz`],
    [count > 1 ? "Islands" : "Now", count ? lines.join("\n") : "the grid is dark"],
  ];
}
