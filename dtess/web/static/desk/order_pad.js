// One table of the order pad. Its figures change in place, so typing is never disturbed.

import { harmText } from "../diagram/remedies.js";
import { watcher } from "../shared/changes.js";
import { button, h, setText } from "../shared/dom.js";
import { number } from "../shared/format.js";
import { longTable } from "../shared/long_table.js";
import { signed } from "../shared/voltage_format.js";

/** A smaller figure would read 0.00, and is left blank. */
const LEAST_SHOWN = 0.005;

export const keyOf = ({ kind, target }) => `${kind} ${target}`;

/** `draft` maps keys to orders; `changed` is called after each edit. */
export function orderPad(draft, changed) {
  const list = longTable("pad");
  const [rankingChanged, figuresChanged] = [watcher(), watcher()];
  let [ranked, edits] = [[], 0];

  function control(entry) {
    const { kind, target, least = 0, most, verb, label, field = "mw", act } = entry;
    const key = keyOf(entry);
    const edited = () => changed((edits += 1));
    if (verb) {
      const toggle = () => edited(draft.delete(key) || draft.set(key, { kind, target }));
      return button(verb, act ?? toggle, "small", { "aria-label": label });
    }
    const oninput = ({ target: input }) =>
      edited(
        input.value === ""
          ? draft.delete(key)
          : draft.set(key, { kind, target, [field]: input.valueAsNumber }),
      );
    return h("input", {
      type: "number",
      min: least,
      max: most,
      step: "any",
      "aria-label": label,
      value: draft.get(key)?.[field],
      oninput,
    });
  }

  /** Rows are ranked when the question changes, and not as the figures do, so that they hold still. Only those with an `urgency` follow it. */
  function rank(spec, picture, { relief, first, filter }) {
    const rows = [...spec.rows.keys()].filter(
      (row) => !filter || spec.words(row).toLowerCase().includes(filter),
    );
    const worths = new Float64Array(spec.rows.length);
    for (const row of rows) worths[row] = spec.urgency?.(picture, row) ?? (first(row) ? 1e9 : 0);
    if (spec.group && !relief) for (const row of rows) worths[row] += spec.group(picture, row);
    if (relief)
      for (const row of rows) {
        const move = spec.move(picture, relief, row);
        if (Math.abs(move.relief) >= LEAST_SHOWN) worths[row] += move.worth;
      }
    return rows.sort((a, b) => worths[b] - worths[a]);
  }

  /** By `relief` the rows are ranked, anew for each `question`. `first` rows come before all. */
  function update(spec, picture, state) {
    const { relief, question, first, filter, version, bus, branch } = state;
    const groups = spec.group && !relief && spec.rows.map((_, row) => spec.group(picture, row)).join();
    const reranked = rankingChanged(spec, question, filter, bus, branch, spec.urgency && picture, groups);
    if (!figuresChanged(picture, relief, version, edits, state.study) && !reranked) return;
    if (reranked) ranked = rank(spec, picture, state);
    const ranking = Boolean(relief);
    // A table's `spare` column gives way to the relief.
    const fitted = (cells) => (ranking && spec.spare ? cells.toSpliced(spec.spare, 1) : cells);
    const headings = fitted(spec.headings);
    const figures = headings.length - spec.inputs;
    const controlsOf = (row) => spec.entries(picture, row).map(control);

    function refresh(tr, row) {
      const [cells, entries] = [fitted(spec.cells(picture, row)), spec.entries(picture, row)];
      const move = ranking && spec.move(picture, relief, row);
      if (ranking) cells.push(move.text ?? reliefText(move, spec, relief.way));
      cells.forEach((text, column) => setText(tr.cells[column], `${text}`));
      if (ranking) {
        const harm = cells.at(-1).endsWith("⚠") ? harmText(move) : "";
        tr.cells[figures].classList.toggle("bad", Boolean(harm));
        tr.cells[figures].title = harm;
      }
      tr.title ||= spec.words(row);
      if (spec.kind) tr.className = spec.kind(picture, row);
      tr.classList.toggle("chosen", first(row));
      tr.classList.toggle(
        "drafted",
        entries.some((entry) => draft.has(keyOf(entry))),
      );
      entries.forEach((entry, k) => {
        const input = tr.cells[cells.length + k].firstChild;
        if (input.getAttribute("aria-label") !== entry.label) input.replaceWith(control(entry));
        else if (!entry.verb)
          Object.assign(input, {
            min: entry.least ?? 0,
            max: entry.most,
            disabled: !entry.most && !input.value,
          });
      });
    }

    list.show({
      headings: ranking ? headings.toSpliced(figures, 0, ">Relief") : headings,
      keys: ranked.filter((row) => spec.shown(picture, row)),
      version,
      build: (row) => [...Array(figures + Boolean(ranking)).fill(""), ...controlsOf(row)],
      refresh,
    });
  }

  return { element: list.element, update, focus: () => list.focus(), toTop: list.toTop };
}

/** For a unit with the direction that helps, for a load by shedding. A voltage's figure has a `way`. */
function reliefText({ verb, relief, spent, worsens }, { twoWay }, way) {
  if ((twoWay ? relief : Math.abs(relief)) < LEAST_SHOWN) return "";
  return (
    spent ??
    `${twoWay ? `${verb} ` : ""}${way ? signed(way * relief) : number(relief, 2)}${worsens ? " ⚠" : ""}`
  );
}
