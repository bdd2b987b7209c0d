// A color for each voltage level. All are cold, since the warm ones stand for overloads.

const COLORS = ["#7a45c2", "#1f56c4", "#0c8f94", "#62aee0"];
const GRAY = "#6b7885";

/** `levels` has a color and a label each, the highest first. `ofBus` gives a bus's place among them. */
export function voltageLevels(grid) {
  const lines = grid.branches.filter(({ one, other }) => grid.buses[one].kv === grid.buses[other].kv);
  const descending = (buses) => [...new Set(buses.map((bus) => bus.kv))].sort((a, b) => b - a);
  const [all, withLines] = [descending(grid.buses), descending(lines.map(({ one }) => grid.buses[one]))];
  // Close levels share a color until there are colors enough. Those without lines join the next above.
  let tops = [];
  for (let ratio = 1.06; !tops.length || tops.length > COLORS.length + 1; ratio += 0.06) {
    tops = [all[0]];
    for (const kv of withLines)
      if (kv * ratio < tops.at(-1) || (ratio < 1.07 && !kv && tops.at(-1))) tops.push(kv);
    if (ratio > 9) tops = tops.slice(0, COLORS.length + 1);
  }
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
