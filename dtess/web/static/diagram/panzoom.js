// Panning and zooming by pointer, wheel and keyboard.

import { holds } from "./geometry.js";

const DRAG_PX = 4;

/** `onView` gets the part of `box` that is in sight, with its `zoom`, at most once a frame. */
export function panZoom(surface, box, onView) {
  let [x, y, zoom, moved, due, size] = [0, 0, 1, false, false, null];
  const fitting = ({ width, height }) => Math.min(size[0] / width, size[1] / height, 1.2);

  function sight() {
    const [width, height] = size.map((pixels) => pixels / zoom);
    return { x: x - width / 2, y: y - height / 2, width, height, zoom };
  }

  function show() {
    if (!due) requestAnimationFrame(() => due && showNow());
    due = true;
  }

  function showNow() {
    due = false;
    if (size) onView(sight());
  }

  function fit() {
    if (!size) return;
    [x, y, zoom, moved] = [box.x + box.width / 2, box.y + box.height / 2, fitting(box), false];
    show();
  }

  function pan(right, down) {
    [x, y, moved] = [x + right / zoom, y + down / zoom, true];
    show();
  }

  /** Zoom, keeping the point that many pixels from the middle where it is. */
  function scale(factor, right = 0, down = 0) {
    if (!size) return;
    pan(right, down);
    zoom = Math.min(Math.max(zoom * factor, fitting(box) / 2), 3);
    pan(-right, -down);
  }

  /** Bring that box into sight, unless its middle already is, at a zoom of `legible` or more. */
  function reveal(part, legible) {
    const center = { x: part.x + part.width / 2, y: part.y + part.height / 2 };
    if (size && zoom >= legible && holds(sight(), center)) return;
    [x, y, zoom] = [center.x, center.y, Math.min(Math.max(zoom, 0.7), size ? fitting(part) : 0.7)];
    pan(0, 0);
  }

  function fromMiddle({ clientX, clientY }) {
    const { left, top, width, height } = surface.getBoundingClientRect();
    return [clientX - left - width / 2, clientY - top - height / 2];
  }

  /** The point of the drawing under the pointer. */
  function pointAt(event) {
    const [right, down] = fromMiddle(event);
    return { x: x + right / zoom, y: y + down / zoom };
  }

  let dragged = 0;
  const on = (name, handler, options) => surface.addEventListener(name, handler, options);
  const onWheel = (event) => {
    event.preventDefault();
    scale(event.deltaY < 0 ? 1.25 : 1 / 1.25, ...fromMiddle(event));
  };
  on("wheel", onWheel, { passive: false });
  on("dblclick", (event) => scale(2.5, ...fromMiddle(event)));
  on("pointerdown", () => (dragged = 0));
  on("pointermove", ({ buttons, movementX, movementY }) => {
    if (buttons !== 1) return;
    dragged += Math.hypot(movementX, movementY);
    pan(-movementX, -movementY);
  });
  on("click", (event) => dragged > DRAG_PX && event.detail && event.stopPropagation(), { capture: true });
  const keys = {
    ArrowLeft: () => pan(-60, 0),
    ArrowRight: () => pan(60, 0),
    ArrowUp: () => pan(0, -60),
    ArrowDown: () => pan(0, 60),
    "+": () => scale(1.5),
    "=": () => scale(1.5),
    "-": () => scale(1 / 1.5),
    0: fit,
  };
  on("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width || !contentRect.height) return;
    size = [contentRect.width, contentRect.height];
    if (!moved) fit();
    showNow();
  }).observe(surface);
  return { fit, scale, reveal, pointAt };
}
