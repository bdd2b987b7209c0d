// The grid from afar, on a canvas: lines by voltage, and as many names as there is room for.
// It shows no readings, so it is painted only when the view moves.

import { h } from "../shared/dom.js";
import { distance, holds, overlap } from "./geometry.js";
import { shortened } from "./symbols.js";

const REACH_PX = 9;
const PIXELS_PER_LABEL = 9000;

export function overview({ grid, voltages, unitsAt }, plan) {
  const element = h("canvas");
  const [wiresOf, busesOf] = [0, 1].map(() => voltages.levels.map(() => []));
  for (const wire of plan.wires) wiresOf[voltages.ofWire(wire)].push(wire);
  for (const bus of plan.buses) busesOf[voltages.ofBus[bus.row]].push(bus);
  const degree = (bus) => bus.ends[0].length + bus.ends[1].length;
  const weightiest = busesOf.flatMap((buses) => buses.toSorted((a, b) => degree(b) - degree(a)));
  const gap = Math.sqrt((plan.box.width * plan.box.height) / plan.buses.length);

  /** With `drawn`, the wires that have symbols, only the others are painted, and faintly. */
  function paint(sight, drawn) {
    const { zoom } = sight;
    element.hidden = drawn?.size === plan.wires.length;
    if (element.hidden) return;
    element.width = sight.width * zoom * devicePixelRatio;
    element.height = sight.height * zoom * devicePixelRatio;
    const pen = element.getContext("2d");
    const [across, down] = [({ x }) => (x - sight.x) * zoom, ({ y }) => (y - sight.y) * zoom];
    const misses = ({ one, other }) =>
      Math.max(one.x, other.x) < sight.x ||
      Math.min(one.x, other.x) > sight.x + sight.width ||
      Math.max(one.y, other.y) < sight.y ||
      Math.min(one.y, other.y) > sight.y + sight.height;
    const [room, lowest] = [gap * zoom, voltages.levels.length - 1];
    pen.scale(devicePixelRatio, devicePixelRatio);
    for (let level = lowest; level >= 0; level--) {
      // From afar the lower levels fade, and leave the backbone.
      const rank = lowest ? 1 - level / lowest : 0.5;
      pen.strokeStyle = pen.fillStyle = voltages.levels[level].color;
      pen.globalAlpha = drawn ? 0.2 : Math.min(0.14 + 0.55 * rank + room / 45, 0.9);
      pen.lineWidth = room > 14 ? 1 + rank : 1;
      pen.beginPath();
      for (const wire of wiresOf[level]) {
        if (misses(wire) || drawn?.has(wire)) continue;
        pen.moveTo(across(wire.one), down(wire.one));
        pen.lineTo(across(wire.other), down(wire.other));
      }
      pen.stroke();
      if (drawn || room < 14) continue;
      const size = Math.min(1 + room / 20, 3.5);
      pen.globalAlpha = 1;
      for (const bus of busesOf[level]) if (holds(sight, bus)) dot(pen, bus, across(bus), down(bus), size);
    }
    if (!drawn) label(pen, sight, across, down);
  }

  function dot(pen, bus, x, y, size) {
    if (!unitsAt[bus.row].length) return pen.fillRect(x - size, y - size / 2, 2 * size, size);
    pen.beginPath();
    pen.arc(x, y, size + 0.5, 0, 2 * Math.PI);
    pen.save();
    pen.fillStyle = "#fff";
    pen.fill();
    pen.restore();
    return pen.stroke();
  }

  function label(pen, sight, across, down) {
    const [width, height, taken] = [sight.width * sight.zoom, sight.height * sight.zoom, []];
    const crowded = gap * sight.zoom < 30;
    const [marginX, marginY] = crowded ? [28, 22] : [5, 4];
    Object.assign(pen, {
      font: "11px system-ui, sans-serif",
      lineWidth: 3,
      lineJoin: "round",
      globalAlpha: 1,
    });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#1c2630", textAlign: "center" });
    for (const bus of weightiest) {
      if (taken.length > ((crowded ? 0.6 : 2) * width * height) / PIXELS_PER_LABEL) break;
      if (!holds(sight, bus)) continue;
      const text = shortened(grid.buses[bus.row].label || `${grid.buses[bus.row].bus}`);
      const [x, y, half] = [across(bus), down(bus) - 6, 3.3 * text.length + marginX];
      const box = { x: x - half, y: y - 5 - marginY, width: 2 * half, height: 10 + 2 * marginY };
      if (x < half - marginX || x + half - marginX > width || y < 10) continue;
      if (taken.some((other) => other.text === text || overlap(box, other))) continue;
      taken.push({ ...box, text });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  /** The bus at that point, or else the branch. */
  function partAt(point, zoom) {
    const nearest = (parts, away, reach) => {
      let found = null;
      for (const part of parts) if (away(part) * zoom < reach) [found, reach] = [part, away(part) * zoom];
      return found;
    };
    return (
      nearest(plan.buses, (bus) => distance(point, bus, bus), REACH_PX * 0.7) ??
      nearest(plan.wires, ({ one, other }) => distance(point, one, other), REACH_PX)
    );
  }

  return { element, paint, partAt };
}
