// Where the parts of a one-line diagram go: busbars with a port for each branch, and the wires.

import { hasNames } from "../shared/names.js";

const PORT = 20;
const STUB = 14;

/** The plan of the whole grid. Names need room, and a large grid has plenty. */
export function wholePlan(grid) {
  const roomy = grid.buses.length > 60 || hasNames(grid);
  const spacing = roomy ? 205 : 140;
  const top = grid.buses.reduce((most, bus) => Math.max(most, bus.y), 0);
  const places = grid.buses.map((bus, row) => ({ row, x: bus.x * spacing, y: (top - bus.y) * spacing }));
  const plan = arrange(grid, places);
  // From afar, names and flags reach well beyond their buses.
  const margin = 0.04 * Math.max(plan.box.width, plan.box.height);
  const box = margin > 200 ? around(plan.buses, margin, margin) : plan.box;
  return { ...plan, box, areas: areas(grid, plan.buses) };
}

/** `places` has the row, x and y of the buses to draw. A `tie` stands for a longer way between two. */
export function arrange(grid, places, ties = []) {
  const buses = places.map(({ row, x, y }) => ({
    kind: "bus",
    row,
    x,
    y,
    ends: [[], []],
    left: 0,
    width: 0,
  }));
  const [busAt, seen, wires] = [[], new Map(), []];
  for (const bus of buses) busAt[bus.row] = bus;
  const join = (kind) => (joint, row) => {
    const [one, other] = [busAt[joint.one], busAt[joint.other]];
    if (!one || !other) return;
    const pair = Math.min(one.row, other.row) * grid.buses.length + Math.max(one.row, other.row);
    const parallel = seen.get(pair) ?? seen.set(pair, []).get(pair);
    const twin = parallel.length;
    const ends = [end(one, other, twin), end(other, one, twin)];
    parallel.push({ kind, row, joint, one, other, twin, parallel, ends });
    wires.push(parallel.at(-1));
  };
  grid.links.forEach(join("link"));
  grid.branches.forEach(join("branch"));
  ties.forEach(join("tie"));
  buses.forEach(placePorts);
  const at = { bus: busAt, branch: [], link: [], tie: [] };
  for (const wire of wires) at[wire.kind][wire.row] = wire;
  const letters = places.reduce((most, { row }) => Math.max(most, grid.buses[row].label?.length ?? 0), 0);
  const box = around(buses, 105, grid.ac ? 64 : 58);
  // A preview's voltages reach as far to the left as a name does.
  const forNames = Math.max(letters && Math.max(10 * Math.min(letters, 19) - 55, 50), grid.ac ? 90 : 0);
  return { buses, wires, at, areas: [], box: { ...box, x: box.x - forNames, width: box.width + forNames } };
}

/** A wire leaves on the side that faces its other end. Between level buses, both ends go up. */
function end(bus, other, twin) {
  const [dx, dy] = [other.x - bus.x, other.y - bus.y];
  const level = Math.abs(dy) < 2.5 * STUB;
  const side = !level && dy > 0 ? 1 : -1;
  const nesting = level ? -Math.sign(dx) : 1;
  const port = { side, level, dx, order: Math.atan2(dx, Math.abs(dy)) + 1e-3 * twin * nesting, x: 0, y: 0 };
  bus.ends[side > 0 ? 1 : 0].push(port);
  return port;
}

function placePorts(bus) {
  const slots = Math.min(Math.max(bus.ends[0].length, bus.ends[1].length, 1), 7);
  bus.width = (slots + 1) * PORT + 10;
  bus.left = bus.x - bus.width / 2;
  for (const ports of bus.ends) {
    ports.sort((a, b) => a.order - b.order);
    ports.forEach((port, k) => {
      port.x = bus.left + 4 + ((k + 0.5) * slots * PORT) / ports.length;
      port.y = bus.y;
    });
  }
}

export function route({ ends, twin }) {
  // Parallel wires get stubs of different lengths, so that they keep their distance.
  const bend = (port) => {
    const extra = port.level ? 22 + 19 * twin : 16 * twin * (port.dx < 0);
    return [port.x, port.y + port.side * (STUB + extra)];
  };
  const [from, to] = ends.map(bend);
  const points = [[ends[0].x, ends[0].y], from, to, [ends[1].x, ends[1].y]];
  return {
    twin,
    path: `M${points.join("L")}`,
    degrees: (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI,
    at: (share) => from.map((start, axis) => start + share * (to[axis] - start)),
  };
}

export function around(buses, across, down) {
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const { x, y } of buses)
    [left, right, top, bottom] = [
      Math.min(left, x),
      Math.max(right, x),
      Math.min(top, y),
      Math.max(bottom, y),
    ];
  return {
    x: left - across,
    y: top - down,
    width: right - left + 2.3 * across,
    height: bottom - top + 2 * down,
  };
}

export const holds = (box, { x, y }) =>
  x >= box.x && x <= box.x + box.width && y >= box.y && y <= box.y + box.height;

export const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

export const middle = ({ one, other }) => ({ x: (one.x + other.x) / 2, y: (one.y + other.y) / 2 });

/** From a point to the straight line between two others. */
export function distance(point, one, other) {
  const [dx, dy] = [other.x - one.x, other.y - one.y];
  const along = ((point.x - one.x) * dx + (point.y - one.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return Math.sqrt((one.x + share * dx - point.x) ** 2 + (one.y + share * dy - point.y) ** 2);
}

/** A box for each voltage level, if the levels lie apart. */
function areas(grid, buses) {
  const levels = [...new Set(grid.buses.map((bus) => bus.kv))];
  if (levels.length < 2 || levels.length > 4) return [];
  const boxes = levels.map((kv) => ({
    kv,
    ...around(
      buses.filter((_, row) => grid.buses[row].kv === kv),
      98,
      48,
    ),
  }));
  return boxes.some((a) => boxes.some((b) => a !== b && overlap(a, b))) ? [] : boxes;
}
