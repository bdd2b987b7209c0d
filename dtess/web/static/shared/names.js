// What the displays call buses, branches and units: by number, and by station where the grid has names.

export const hasNames = (grid) => grid.buses.some((bus) => bus.label);

/** "14", or "14 Odessa". */
export const busName = (grid, row) => `${grid.buses[row].bus} ${grid.buses[row].label ?? ""}`.trim();

/** The stations at the ends of a branch or link, or else the numbers of its buses. */
export function between(grid, { one, other }) {
  const [first, second] = [grid.buses[one], grid.buses[other]];
  if (!first.label && !second.label) return `${first.bus}–${second.bus}`;
  if (first.label !== second.label) return `${first.label || first.bus} – ${second.label || second.bus}`;
  const [high, low] = [first.kv, second.kv].sort((a, b) => b - a);
  return high > low && low > 0 ? `${first.label} ${high}/${low} kV` : first.label;
}

export const branchName = (grid, row) => `${row + 1} (${between(grid, grid.branches[row])})`;

const busRows = new WeakMap();

/** The row of the bus with that number, if there is one. */
export function busRow(grid, bus) {
  if (!busRows.has(grid)) busRows.set(grid, new Map(grid.buses.map((it, row) => [it.bus, row])));
  return busRows.get(grid).get(bus);
}

/** Where an order acts, or nothing if that place has no name. */
export function stationsOf(grid, { kind, target }) {
  const label = (row) => grid.buses[row]?.label ?? "";
  if (kind.endsWith("unit") || kind === "set_voltage") return label(grid.units[target - 1]?.at);
  if (kind.endsWith("shunt")) return label(grid.ac?.shunts[target - 1]?.at);
  if (kind.endsWith("load") || kind.startsWith("agc")) return label(busRow(grid, target));
  const branch = grid.branches[target - 1];
  return branch && (label(branch.one) || label(branch.other)) ? between(grid, branch) : "";
}
