// Slides the readings along their wires, off the buses, their words, transformers and each other.

const SHARES = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9];
const HALO = 3;

function covered(one, other) {
  const across = Math.min(one.x + one.width, other.x + other.width) - Math.max(one.x, other.x) + HALO;
  const down = Math.min(one.y + one.height, other.y + other.height) - Math.max(one.y, other.y);
  return Math.max(across, 0) * Math.max(down, 0);
}

/** A reading stays at its `home` if that is free. Overloads choose first. */
export function spreadReadings(symbols) {
  const taken = symbols
    .filter((symbol) => !symbol.reading)
    .flatMap(({ element }) => [...element.querySelectorAll("text, .busbar, .symbol")])
    .map((part) => part.getBBox())
    .filter((box) => box.width);
  for (const { coil } of symbols)
    if (coil) taken.push({ x: coil[0] - 11, y: coil[1] - 11, width: 22, height: 22 });
  const urgent = ({ reading }) => reading.matches(".long, .short, .critical");
  const movable = symbols
    .filter((symbol) => symbol.home && symbol.reading.textContent)
    .sort((a, b) => urgent(b) - urgent(a))
    .map((symbol) => [symbol, symbol.reading.getBBox()]);
  for (const [{ reading, home, along }, { width, height }] of movable) {
    const onWire = [home, ...SHARES.map(along)];
    const beside = (side) => onWire.map(([x, y]) => [x + side * (width / 2 + 6), y]);
    const [best] = [...onWire, ...beside(1), ...beside(-1)]
      .map(([x, y], k) => {
        const box = { x: x - width / 2, y: y - height / 2, width, height };
        return { x, y, box, cost: taken.reduce((sum, other) => sum + covered(box, other), 8 * k) };
      })
      .sort((a, b) => a.cost - b.cost);
    reading.setAttribute("x", best.x);
    reading.setAttribute("y", best.y);
    taken.push(best.box);
  }
}
