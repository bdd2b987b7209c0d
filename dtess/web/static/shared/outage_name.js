// What an outage is called in a list.

import { branchName } from "./names.js";

/** `numbers` has several for the branches of one element. */
export function outageName(grid, kind, numbers) {
  const row = numbers[0] - 1;
  if (kind === "branch")
    return numbers.length > 1 ? `Branches ${numbers.join(", ")}` : `Branch ${branchName(grid, row)}`;
  if (kind === "link") return `DC link ${row + 1}`;
  const { bus, label } = grid.buses[grid.units[row].at];
  return `Unit ${row + 1} (${label || `bus ${bus}`})`;
}
