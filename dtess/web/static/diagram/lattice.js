// A few buses on a lattice, placed by annealing so that wires are short and cross little.

import { distance } from "./geometry.js";

export const CELL = { width: 290, height: 140 };
const STEPS = 5000;

/** `pairs` join positions in a list of `count` buses. The first two go to the middle, 0 above 1. */
export function onLattice(count, pairs, columns, rows) {
  const cells = Array.from({ length: columns * rows }, (_, k) => {
    const row = Math.floor(k / columns);
    return { x: ((k % columns) + (row % 2) * 0.3) * CELL.width, y: row * CELL.height };
  });
  const center = { x: ((columns - 0.7) * CELL.width) / 2, y: ((rows - 1) * CELL.height) / 2 };
  const fromCenter = (cell) => distance(cell, center, center) / CELL.width;
  const turn = (a, b, c) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
  const cross = (a, b, c, d) => turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0;

  function cost() {
    let sum = fromCenter(cells[0]) + fromCenter(cells[1]) + 4 * (cells[0].y >= cells[1].y);
    for (let k = 0; k < pairs.length; k++) {
      const [a, b] = [cells[pairs[k][0]], cells[pairs[k][1]]];
      sum += ((a.x - b.x) / CELL.width) ** 2 + 0.6 * ((a.y - b.y) / CELL.height) ** 2 + 0.7 * (a.y === b.y);
      for (let m = 0; m < k; m++) sum += 2.5 * cross(a, b, cells[pairs[m][0]], cells[pairs[m][1]]);
      for (let m = 0; m < count; m++) {
        const c = cells[m];
        const amid = (c.y - a.y) * (c.y - b.y) <= 0 && c !== a && c !== b;
        if (amid && distance(c, a, b) < 60) sum += 5;
      }
    }
    return sum;
  }

  // The same neighborhood must look the same each time, and on each screen of a crew.
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const swap = (a, b) => ([cells[a], cells[b]] = [cells[b], cells[a]]);
  cells.sort((a, b) => fromCenter(a) - fromCenter(b));
  for (let [step, now] = [0, cost()]; step < STEPS; step++) {
    const [a, b] = [Math.floor(random() * count), Math.floor(random() * cells.length)];
    swap(a, b);
    const next = cost();
    if (next < now - 4 * 0.03 ** (step / STEPS) * Math.log(random())) now = next;
    else swap(a, b);
  }
  return cells.slice(0, count);
}
