// A color for each voltage level. All are cold, since the warm ones stand for overloads.

const COLORS = ["#7a45c2", "#1f56c4", "#0c8f94", "#62aee0"];
const GRAY = "#6b7885";

/** `levels` has a color and a label each, the highest first. `ofBus` gives a bus's place among them. */
export function voltageLevels(grid) {
  const all = [...new Set(grid.buses.map((bus) => bus.kv))].sort((a, b) => b - a);
  const grouped = (levels, ratio) =>
    levels.reduce((tops, kv) => (kv * ratio < tops.at(-1) ? [...tops, kv] : tops), [all[0]]);
  // If colors are short, the terminals of units join the lowest lines, and then close levels each other.
  const lowestLine = grid.branches.reduce(
    (low, { one, other }) =>
      grid.buses[one].kv === grid.buses[other].kv ? Math.min(low, grid.buses[one].kv) : low,
    all[0],
  );
  let tops = grouped(all, 1.06);
  for (let ratio = 1.06; tops.length > COLORS.length + 1; ratio *= 1.05)
    tops = grouped(
      all.filter((kv) => kv >= lowestLine),
      ratio,
    );
  const levelOf = (kv) => tops.findLastIndex((top) => kv <= top);
  const palette = [[], [1], [0, 2], [0, 1, 2], [0, 1, 2, 3]][tops.length - 1];
  const levels = tops.map((_, level) => {
    const members = all.filter((kv) => levelOf(kv) === level).map((kv) => Number(kv.toPrecision(3)));
    const [high, low] = [members[0], members.at(-1)];
    const range = members.length > 2 && level === tops.length - 1 ? `≤ ${high}` : `${low}–${high}`;
    return { color: COLORS[palette[level]] ?? GRAY, label: high ? `${high > low ? range : high} kV` : "" };
  });
  const ofBus = grid.buses.map((bus) => levelOf(bus.kv));
  return { levels, ofBus, ofWire: ({ one, other }) => Math.max(ofBus[one.row], ofBus[other.row]) };
}
