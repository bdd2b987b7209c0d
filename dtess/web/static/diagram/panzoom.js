// Panning and zooming an SVG by pointer, wheel and keyboard.

export function panZoom(canvas, box) {
  let [x, y, zoom, moved] = [0, 0, 1, false];
  const size = () => [canvas.clientWidth || 1, canvas.clientHeight || 1];
  const fitting = () => Math.min(size()[0] / box.width, size()[1] / box.height, 1.2);

  function show() {
    const [width, height] = size().map((pixels) => pixels / zoom);
    canvas.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
    canvas.style.setProperty("--zoom", zoom);
    canvas.classList.toggle("far", zoom < 0.3);
    canvas.classList.toggle("mid", zoom < 0.56);
  }

  function fit() {
    [x, y, zoom, moved] = [box.x + box.width / 2, box.y + box.height / 2, fitting(), false];
    show();
  }

  function pan(right, down) {
    [x, y, moved] = [x + right / zoom, y + down / zoom, true];
    show();
  }

  /** Zoom, keeping the point that many pixels from the middle where it is. */
  function scale(factor, right = 0, down = 0) {
    pan(right, down);
    zoom = Math.min(Math.max(zoom * factor, fitting() / 2), 3);
    pan(-right, -down);
  }

  function reveal([atX, atY]) {
    const inView = [atX - x, atY - y].every((offset, axis) => Math.abs(offset) * zoom < size()[axis] / 2);
    if (inView && zoom >= 0.3) return;
    [x, y, zoom] = [atX, atY, Math.max(zoom, 0.7)];
    pan(0, 0);
  }

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const { left, top, width, height } = canvas.getBoundingClientRect();
      scale(
        event.deltaY < 0 ? 1.2 : 1 / 1.2,
        event.clientX - left - width / 2,
        event.clientY - top - height / 2,
      );
    },
    { passive: false },
  );
  canvas.addEventListener(
    "pointermove",
    (event) => event.buttons === 1 && pan(-event.movementX, -event.movementY),
  );
  const keys = {
    ArrowLeft: () => pan(-60, 0),
    ArrowRight: () => pan(60, 0),
    ArrowUp: () => pan(0, -60),
    ArrowDown: () => pan(0, 60),
    "+": () => scale(1.3),
    "=": () => scale(1.3),
    "-": () => scale(1 / 1.3),
    0: fit,
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  new ResizeObserver(() => (moved ? show() : fit())).observe(canvas);
  return { fit, scale, reveal };
}
