// A table of any length. Only the rows in sight exist, and they all have the same height.

import { fill, h, table } from "./dom.js";

const SPARE_ROWS = 6;

/**
 * `show` takes the headings, a key for each row, `build(key)` for the cells of a row that comes into
 * sight, and `refresh(tr, key)` for its figures. A row keeps its element while its key and `version`
 * stay, and the row with the focus also while it is out of sight, so typing is never disturbed.
 */
export function longTable(classes = "") {
  const element = h(`.scrolls.long-table.${classes}`, { onscroll: draw, onkeydown });
  const [rows, gaps] = [new Map(), [0, 1, 2].map(() => h("tr.gap", { "aria-hidden": "true" }, h("td")))];
  let [content, body, builtFor, rowPx, heightPx] = [null, null, "", 24, 400];

  function show(next) {
    const layout = JSON.stringify([next.headings, next.version]);
    const focused = element.contains(document.activeElement) && document.activeElement;
    const [key, label] = [focusedKey(), focused && focused.getAttribute("aria-label")];
    content = next;
    if (layout !== builtFor) {
      body = fill(element, table(next.headings, [])).querySelector("tbody");
      for (const gap of gaps) gap.firstChild.colSpan = next.headings.length;
      rows.clear();
      builtFor = layout;
    }
    body.parentNode.setAttribute("aria-rowcount", next.keys.length + 1);
    draw(null, key);
    if (!label || focused === document.activeElement) return;
    controls(rows.get(key))
      .find((control) => control.getAttribute("aria-label") === label)
      ?.focus({ preventScroll: true });
  }

  const controls = (tr) => [...(tr?.querySelectorAll(":is(input, button):enabled") ?? [])];
  const focusedKey = () => [...rows].find(([, tr]) => tr.contains(document.activeElement))?.[0];
  let top = 0;

  /** `kept` is the key of a row to draw wherever it is. */
  function draw(event, kept = focusedKey()) {
    if (!content) return;
    if (event) top = element.scrollTop;
    const { keys, refresh } = content;
    const count = Math.ceil(heightPx / rowPx) + 2 * SPARE_ROWS;
    const first = Math.max(Math.min(Math.floor(top / rowPx) - SPARE_ROWS, keys.length - count), 0);
    const places = keys.slice(first, first + count).map((_, k) => first + k);
    const held = kept === undefined ? -1 : keys.indexOf(kept);
    if (held >= 0 && !places.includes(held)) places[held < first ? "unshift" : "push"](held);
    const wanted = new Set(places.map((place) => keys[place]));
    for (const key of rows.keys()) if (!wanted.has(key)) rows.delete(key);
    const [children, unused] = [[], [...gaps]];
    [...places, keys.length].forEach((place, k) => {
      const skipped = place - (places[k - 1] ?? -1) - 1;
      if (skipped) children[children.push(unused.shift()) - 1].style.height = `${skipped * rowPx}px`;
      if (place < keys.length) children.push(rowAt(place));
    });
    arrange(body, children);
    for (const [key, tr] of rows) refresh?.(tr, key);
  }

  function rowAt(place) {
    const key = content.keys[place];
    if (!rows.has(key)) rows.set(key, table(content.headings, [content.build(key)]).tBodies[0].rows[0]);
    if (rows.get(key).ariaRowIndex !== `${place + 2}`) rows.get(key).ariaRowIndex = place + 2;
    return rows.get(key);
  }

  /** Put the focus on the first control from that row on, going by `step`. */
  function focus(from = 0, step = 1) {
    for (let place = from; place >= 0 && place < (content?.keys.length ?? 0); place += step) {
      if (!rows.has(content.keys[place])) draw(null, content.keys[place]);
      const control = controls(rows.get(content.keys[place])).at(step > 0 ? 0 : -1);
      if (!control) continue;
      control.focus();
      control.select?.();
      return true;
    }
    return false;
  }

  /** The next row may not exist yet. */
  function onkeydown(event) {
    const [key, step] = [focusedKey(), event.shiftKey ? -1 : 1];
    if (event.key !== "Tab" || key === undefined) return;
    if (event.target !== controls(rows.get(key)).at(step > 0 ? -1 : 0)) return;
    if (focus(content.keys.indexOf(key) + step, step)) event.preventDefault();
  }

  function measure() {
    const height = rows.values().next().value?.getBoundingClientRect().height || rowPx;
    if (!element.clientHeight || (element.clientHeight === heightPx && Math.abs(height - rowPx) < 0.6))
      return;
    [rowPx, heightPx] = [height, element.clientHeight];
    draw(true);
  }

  function toTop() {
    element.scrollTop = top = 0;
    draw();
    measure();
  }

  new ResizeObserver(measure).observe(element);
  return { element, show, focus, toTop };
}

/** Give `parent` these children, moving none that holds the focus. */
function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = null;
  for (const child of children.toReversed()) {
    const misplaced = child.parentNode !== parent || child.nextSibling !== next;
    if (misplaced && !child.contains(document.activeElement)) parent.insertBefore(child, next);
    next = child;
  }
}
