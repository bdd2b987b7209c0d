// Where the parts of a one-line diagram go: busbars with a port for each branch, and the wires.

const SPACING = 140;
const PORT = 20;
const STUB = 14;

export function arrange(grid) {
  const top = grid.buses.reduce((most, bus) => Math.max(most, bus.y), 0);
  const buses = grid.buses.map((bus) => ({ x: bus.x * SPACING, y: (top - bus.y) * SPACING, ends: [[], []] }));
  const seen = new Map();
  const wires = [...grid.branches, ...grid.links].map(({ one, other }) => {
    const pair = `${Math.min(one, other)} ${Math.max(one, other)}`;
    const twin = seen.get(pair) ?? 0;
    seen.set(pair, twin + 1);
    const ends = [end(buses[one], buses[other], twin), end(buses[other], buses[one], twin)];
    return { ends, twin };
  });
  buses.forEach(placePorts);
  return { buses, wires: wires.map(route), areas: areas(grid, buses), box: around(buses, 105, 58) };
}

/** A wire leaves on the side that faces its other end. Between level buses, both ends go up. */
function end(bus, other, twin) {
  const [dx, dy] = [other.x - bus.x, other.y - bus.y];
  const level = Math.abs(dy) < 2.5 * STUB;
  const side = !level && dy > 0 ? 1 : -1;
  const nesting = level ? -Math.sign(dx) : 1;
  const port = { side, level, dx, order: Math.atan2(dx, Math.abs(dy)) + 1e-3 * twin * nesting };
  bus.ends[side > 0 ? 1 : 0].push(port);
  return port;
}

function placePorts(bus) {
  const slots = Math.max(bus.ends[0].length, bus.ends[1].length, 1);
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

function route({ ends, twin }) {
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

function around(buses, across, down) {
  const range = (axis) =>
    buses.reduce(([low, high], bus) => [Math.min(low, bus[axis]), Math.max(high, bus[axis])], [1e9, -1e9]);
  const [[left, right], [top, bottom]] = [range("x"), range("y")];
  return {
    x: left - across,
    y: top - down,
    width: right - left + 2.3 * across,
    height: bottom - top + 2 * down,
  };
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
  const overlap = (a, b) =>
    a !== b && a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  return boxes.some((a) => boxes.some((b) => overlap(a, b))) ? [] : boxes;
}
