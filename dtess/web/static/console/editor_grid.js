// The editor's diagram, and the outages that make good exercises.

import { send } from "../shared/api.js";
import { diagram } from "../diagram/diagram.js";
import { button, fill, h, reporting, setText } from "../shared/dom.js";
import { loading, number } from "../shared/format.js";
import { branchName } from "../shared/names.js";
import { outageName } from "../shared/outage_name.js";

/** `set` changes fields of the draft, and `warn` gets the warnings of its base case. */
export function gridPanel(draft, events, set, warn) {
  const [frame, list, summary] = [h(".frame"), h(".scrolls"), h("span.soft.grow")];
  const element = h(
    ".stack.board",
    frame,
    h(
      "section.card.stack.suggestions",
      { "aria-label": "Outages that make good exercises" },
      h(".row", h("h2", "Outages that make good exercises"), summary),
      list,
    ),
  );
  // What is drawn, and the draft that it was drawn for.
  let [drawn, finding, turn, busy, stale] = [null, false, 0, false, false];

  let stage = "";

  /** Changes that come meanwhile wait, so that a large grid is not examined twice at once. */
  async function refresh() {
    [stale, turn] = [true, turn + 1];
    setText(summary, "");
    fill(list, h("p.soft", "Trying every outage…"));
    if (busy) return;
    busy = true;
    const started = performance.now();
    const counting = setInterval(() => {
      setText(summary, `${stage}: ${number((performance.now() - started) / 1000, 0)} s so far`);
    }, 1000);
    while (stale) {
      stale = false;
      await examine(structuredClone(draft)).catch((error) => {
        if (!error.expected) console.error(error);
        const fault = h("p.bad.prose", { role: "alert" }, error.message);
        if (!stale) fill(list, fault, error.answer?.remedies?.map(remedy));
      });
    }
    clearInterval(counting);
    if (summary.textContent.endsWith("so far")) setText(summary, "");
    busy = false;
  }

  function draw(grid, document) {
    drawn = { grid, document, drawing: diagram(grid, (kind, row) => reporting(() => pointed(kind, row))()) };
    fill(frame, drawn.drawing.element);
  }

  async function examine(document) {
    stage = "Step 1 of 2, the base case";
    if (drawn?.document.case !== document.case) {
      drawn = null;
      fill(frame, h(".card", h("p.soft", "Drawing the grid…")));
      draw(await send("draft/grid", { document }), document);
    }
    const { picture, warnings, ac } = await send("draft/picture", { document });
    if (JSON.stringify(ac) !== JSON.stringify(drawn.grid.ac)) draw({ ...drawn.grid, ac }, document);
    Object.assign(drawn, { document, picture });
    drawn.drawing.update(picture);
    warn(warnings);
    if (stale) return;
    stage = "Step 2 of 2, the outages and their cures";
    const found = await send("draft/outages", { document });
    if (!stale) offer(found);
  }

  const remedy = ({ label, values }) => button(label, () => set(values), "primary");

  function offer({ outages, remedies, checked, overloading_count: count }) {
    const harm = drawn.grid.ac ? "overload or sag" : "overload";
    setText(summary, `${number(count, 0)} of ${number(checked, 0)} ${harm}. Click one, or the diagram.`);
    fill(
      list,
      remedies.length > 0 && h(".row.remedies", h("b", remedies[0].fault), remedies.map(remedy)),
      outages.map(line),
    ).scrollTop = 0;
  }

  function line(outage) {
    const { kind, branch, loading_percent: percent, overload_count: count } = outage;
    const others = count > 1 ? ` and ${number(count - 1, 0)} more` : "";
    const onclick = async ({ currentTarget }) => {
      for (const other of list.children) other.classList.toggle("chosen", other === currentTarget);
      await picture(events.trip(kind, outage.number), `${kind} ${outage.number}`);
    };
    return h(
      `button.suggestion.${outage.good ? "fit" : "unfit"}`,
      { type: "button", onclick },
      h("b", outageName(drawn.grid, kind, [outage.number])),
      count
        ? ` overloads ${branchName(drawn.grid, branch - 1)} to ${loading(percent)}${others}`
        : ` leaves bus ${outage.low_bus} low`,
      h("span.soft", outage.why),
    );
  }

  function pointed(kind, row) {
    if (finding || !drawn.picture) return null;
    const { buses, units } = drawn.grid;
    const output = (unit) => drawn.picture.output_mw[unit];
    const [largest] = [...units.keys()]
      .filter((unit) => kind === "bus" && units[unit].at === row && output(unit) > 0)
      .sort((one, other) => output(other) - output(one));
    for (const other of list.children) other.classList.remove("chosen");
    return picture(events.point(kind, kind === "bus" ? buses[row].bus : row + 1, largest + 1));
  }

  /** Show the grid just after a trip, or without one the base case. */
  async function picture(event, sought) {
    const [mine, { document, drawing, picture: base }] = [++turn, drawn];
    const after = event && (await send("draft/picture", { document, event })).picture;
    if (mine !== turn) return;
    const [key, numbers] = Object.entries(event ?? {})[0] ?? [];
    drawing.update(after ?? base, after ? `Just after ${key.slice(5)} ${numbers} trips` : "");
    // Finding selects, which must not write the event a second time.
    finding = true;
    if (sought) drawing.find(sought);
    finding = false;
  }

  return { element, refresh };
}
