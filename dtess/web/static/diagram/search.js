// Finding a bus, branch, unit or link by its number or name.

import { busRow } from "../shared/names.js";

/** All that "bus 14", "branch 23", "unit 3" or a name may stand for, the best first. "14" is a bus, or else a branch. */
export function matches(grid, text) {
  const wanted = text.trim().toLowerCase().replace(/\s+/g, " ");
  const [, kind, digits] = wanted.match(/^(bus|branch|unit|link)? ?(\d+)$/) ?? [];
  if (digits)
    return (kind ? [kind] : ["bus", "branch"])
      .flatMap((sought) => {
        const [table, row] = {
          bus: ["buses", busRow(grid, Number(digits))],
          unit: ["buses", grid.units[digits - 1]?.at],
          branch: ["branches", digits - 1],
          link: ["links", digits - 1],
        }[sought];
        return grid[table][row] ? [{ kind: table === "buses" ? "bus" : sought, row }] : [];
      })
      .slice(0, 1);
  const found = [];
  const offer = (part, ...names) => {
    const texts = names.map((name) => (name ?? "").toLowerCase());
    const fit = ["includes", "startsWith"].filter((test) => texts.some((it) => it[test](wanted))).length;
    if (wanted && fit) found.push({ ...part, fit: fit + texts.includes(wanted) });
  };
  grid.buses.forEach((bus, row) => offer({ kind: "bus", row }, bus.label, bus.name));
  grid.branches.forEach(({ name }, row) => offer({ kind: "branch", row }, name));
  grid.units.forEach(({ name, at }) => offer({ kind: "bus", row: at }, name));
  grid.links.forEach(({ name }, row) => offer({ kind: "link", row }, name));
  // "Laredo - Mission" and "4114-4113" are branches between two stations or buses, in either order.
  const ends = wanted.replace(/^branch /, "").split(/ [-–—] /.test(wanted) ? / [-–—] / : / ?[-–—] ?/);
  const at = (row, end) =>
    /^\d+$/.test(end)
      ? grid.buses[row].bus === Number(end)
      : end && (grid.buses[row].label ?? "").toLowerCase().includes(end);
  grid.branches.forEach(({ one, other }, row) => {
    if (ends.length === 2 && [0, 1].some((k) => at(one, ends[k]) && at(other, ends[1 - k])))
      found.push({ kind: "branch", row, fit: 1 });
  });
  return found.sort((a, b) => b.fit - a.fit);
}
