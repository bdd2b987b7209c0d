// The events of an exercise. A click on an outage or on the diagram writes into the marked one.

import { button, field, h } from "../shared/dom.js";
import { eventForm, kindsIn } from "../shared/event_form.js";
import { time } from "./editor_fields.js";

const ON_A_BRANCH = ["trip_branch", "freeze_measurement", "scale_rating", "set_rating"];
const ON_A_LOAD = ["scale_load", "add_load"];

/**
 * Only events that are a mere `sample` start marked, so that a stray click replaces no work.
 * `kinds` are those of a kept draft, whose events may be half filled in.
 */
export function eventList(events, sample, kinds) {
  const [rows, parts] = [h(".stack"), new Map()];
  const marked = () => rows.querySelector(".marked");

  function mark(row) {
    for (const other of rows.children) other.classList.toggle("marked", other === row);
    return row;
  }

  function add(event, kind) {
    const form = eventForm(kind, event);
    const at = h("input", { size: 5, value: time.read((event.when ? event.after : event.at) ?? "0s") });
    const when = h("input", { size: 12, value: event.when, placeholder: "none" });
    const row = h(
      ".row.fields.event-row",
      { onfocusin: () => mark(row) },
      field("Time or delay", at),
      field("After condition", when),
      form.elements,
      button("✕", () => row.remove(), "", { "aria-label": "Remove this event" }),
    );
    const value = () => ({
      ...(when.value.trim() ? { when: when.value, after: at.value } : { at: at.value }),
      ...form.value(),
    });
    parts.set(row, { form, value });
    rows.append(row);
    return row;
  }

  const addNext = () => mark(add({ at: rows.children.length ? `${2 * rows.children.length}min` : "10s" }));

  /** `choose` gets the marked event's kind, and gives its new kind and the texts of its fields. */
  function write(choose) {
    const row = marked() ?? addNext();
    const { form } = parts.get(row);
    form.set(...choose(form.kind()));
    row.scrollIntoView({ block: "nearest" });
    return form.kind().startsWith("trip_") ? form.value() : null;
  }

  /** An event that can be about the branch or the bus keeps its kind. `unit` is the bus's largest. */
  const fitting = (kind, number, unit) => (was) => {
    if (kind === "branch") return [ON_A_BRANCH.includes(was) ? was : "trip_branch", [number]];
    if (kind !== "bus") return [`trip_${kind}`, [number]];
    if (was === "darken_bus") return [was, [number]];
    if (ON_A_LOAD.includes(was)) return [was, [null, number]];
    return unit && was !== "trip_bus" ? ["trip_unit", [unit]] : ["trip_bus", [number]];
  };

  events.forEach((event, k) => (kinds ? [kinds[k]] : kindsIn(event)).forEach((kind) => add(event, kind)));
  if (sample) mark(rows.firstChild);
  return {
    value: () => [...rows.children].map((row) => parts.get(row).value()),
    kinds: () => [...rows.children].map((row) => parts.get(row).form.kind()),
    /** These two give the event if it is a trip. */
    trip: (kind, number) => write(() => [`trip_${kind}`, [number]]),
    point: (kind, number, unit) => write(fitting(kind, number, unit)),
    element: [
      rows,
      h(
        ".row",
        button("Add an event", addNext),
        h(
          "span.soft.grow",
          "Conditions: branch 23 open, branch 23 overloaded, unit 3 off, bus 5 dead, loss > 100 MW",
        ),
      ),
    ],
  };
}
