// One table of the order pad. Its figures change in place, so typing is never disturbed.

import { button, fill, h, setText, table } from "../shared/dom.js";
import { number } from "../shared/format.js";

const MOST_ROWS = 150;

export const keyOf = ({ kind, target }) => `${kind} ${target}`;

/** `draft` maps keys to orders; `changed` is called after each edit. */
export function orderPad(draft, changed) {
  const element = h(".scrolls.pad");
  let [builtFor, shown] = ["", []];

  function control(entry) {
    const { kind, target, least = 0, most, verb, label } = entry;
    const key = keyOf(entry);
    if (verb) {
      const toggle = () => changed(draft.delete(key) || draft.set(key, { kind, target }));
      return button(verb, toggle, "small", { "aria-label": label });
    }
    const oninput = ({ target: input }) =>
      changed(
        input.value === "" ? draft.delete(key) : draft.set(key, { kind, target, mw: input.valueAsNumber }),
      );
    return h("input", {
      type: "number",
      min: least,
      max: most,
      step: "any",
      "aria-label": label,
      value: draft.get(key)?.mw,
      oninput,
    });
  }

  /** `relief` has a figure per bus, by which the rows are then ranked. `first` rows come before all. */
  function update(spec, picture, { relief, first, filter, version }) {
    const ranking = spec.bus && relief;
    const matches = (row) =>
      !filter ||
      spec
        .cells(picture, row)
        .slice(0, spec.twoWay ? 2 : 1)
        .join(" ")
        .toLowerCase()
        .includes(filter);
    const all = [...spec.rows.keys()].filter((row) => spec.shown(picture, row) && matches(row));
    const worth = (row) => (!ranking ? 0 : spec.worth(row, relief[spec.bus(row)]));
    const rows = all.sort((a, b) => first(b) - first(a) || worth(b) - worth(a)).slice(0, MOST_ROWS);
    const layout = JSON.stringify([
      spec.headings,
      version,
      Boolean(ranking),
      rows.map((row) => spec.entries(picture, row).map(keyOf)),
    ]);
    if (layout !== builtFor) build(spec, picture, rows, ranking, all.length - rows.length);
    builtFor = layout;
    rows.forEach((row, k) => {
      const [cells, entries] = [spec.cells(picture, row), spec.entries(picture, row)];
      if (ranking)
        cells.push(
          spec.spent?.(picture, row, relief[spec.bus(row)]) ?? reliefText(relief[spec.bus(row)], spec),
        );
      cells.forEach((text, column) => setText(shown[k].cells[column], `${text}`));
      shown[k].classList.toggle("chosen", first(row));
      shown[k].classList.toggle(
        "drafted",
        entries.some((entry) => draft.has(keyOf(entry))),
      );
      shown[k]
        .querySelectorAll("input")
        .forEach((input, at) =>
          Object.assign(input, { max: entries[at].most, disabled: !entries[at].most && !input.value }),
        );
    });
  }

  function build(spec, picture, rows, ranking, more) {
    const focused =
      element.contains(document.activeElement) && document.activeElement.getAttribute("aria-label");
    const figures = spec.cells(picture, 0).length;
    const headings = ranking ? spec.headings.toSpliced(figures, 0, ">Relief") : spec.headings;
    const blanks = Array(figures + Boolean(ranking)).fill("");
    const content = table(
      headings,
      rows.map((row) => [...blanks, ...spec.entries(picture, row).map(control)]),
    );
    shown = [...content.tBodies[0].rows];
    fill(element, content, more > 0 && h("p.soft", `${more} more rows: use the filter or the diagram.`));
    [...element.querySelectorAll("[aria-label]")]
      .find((input) => input.getAttribute("aria-label") === focused)
      ?.focus();
  }

  return {
    element,
    update: (spec, ...rest) => spec.rows.length && update(spec, ...rest),
    focus: () => element.querySelector("input:enabled, button")?.focus(),
  };
}

/** MW of relief per MW: for a unit with the direction that helps, for a load by shedding. */
function reliefText(relief, spec) {
  if (Math.abs(relief) < 0.005) return "";
  return spec.twoWay ? `${relief > 0 ? "raise" : "lower"} ${number(Math.abs(relief), 2)}` : number(relief, 2);
}
