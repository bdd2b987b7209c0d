// The list of records, one record, and two side by side.

import { download, get, go, recorded, report, route } from "../shared/api.js";
import { attemptView } from "./attempt.js";
import { button, card, field, figures, fill, h, select, table, toast } from "../shared/dom.js";
import { clock, date, mw, number } from "../shared/format.js";
import { treePanel } from "./tree_page.js";

const MOST_ROWS = 300;
const SUFFIXES = { json: "json", csv: "csv", graphml: "graphml", svg: "svg", png: "png", "open-psa": "xml" };

export async function recordsPage({ main }) {
  const [records, picked, list] = [await get("records"), new Set(), h("section.card")];
  const search = h("input", { type: "search", placeholder: "Study, person, operator or id", oninput: show });
  const kind = select([["", "All"], "run", "sweep", "exercise", "samples"], null, { onchange: show });
  const since = h("input", { type: "date", onchange: show });
  const compare = button(
    "Compare the two ticked",
    () => go("compare", ...[...picked].flatMap((id) => [id, "", ""])),
    "",
    { disabled: true },
  );
  const pick = (id) =>
    h("input", {
      type: "checkbox",
      checked: picked.has(id),
      "aria-label": `Compare ${id}`,
      onchange: () => {
        if (!picked.delete(id)) picked.add(id);
        compare.disabled = picked.size !== 2;
      },
    });

  function show() {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = records.filter((row) => {
      const text = [row.id, row.study, row.person, ...Object.keys(row.expected_loss_mw)]
        .join(" ")
        .toLowerCase();
      return (
        words.every((word) => text.includes(word)) &&
        [row.kind, ""].includes(kind.value) &&
        date(row.created_at) >= since.value
      );
    });
    const outcome = (row) =>
      Object.entries(row.expected_loss_mw)
        .map(([who, loss]) => `${who}: ${mw(loss)}`)
        .join(", ") || `${row.person} (not finished)`;
    fill(
      list,
      found.length
        ? table(
            ["", "Record", "When", "Study", "Load loss"],
            found
              .slice(0, MOST_ROWS)
              .map((row) => [
                pick(row.id),
                h("a", { href: route("record", row.id) }, row.id),
                date(row.created_at),
                row.study,
                outcome(row),
              ]),
          )
        : h(
            "p.soft",
            records.length
              ? "No record fits."
              : "There are no records yet. Exercises appear here, as do the results of dtess run and dtess sweep.",
          ),
      found.length > MOST_ROWS &&
        h("p.soft", `${found.length - MOST_ROWS} older records fit too; narrow the search.`),
    );
  }

  fill(
    main,
    h(".card.row.fields", field("Search", search), field("Kind", kind), field("Since", since), compare),
    list,
  );
  show();
}

export async function recordPage({ main, signal }, id, event = "", operator = "") {
  fill(main, await recordView(id, event, operator, signal));
}

export async function comparePage({ main, signal }, ...parts) {
  const sides = await Promise.all(
    [parts.slice(0, 3), parts.slice(3)].map((side) => recordView(...side, signal)),
  );
  fill(
    main,
    h(
      ".compare",
      sides.map((side) => h(".stack", side)),
    ),
  );
}

async function recordView(id, event, operator, signal) {
  const record = await recorded("record", `records/${id}`);
  const { entry, result } = record;
  const title = event
    ? [h("a", { href: route("record", id) }, entry.study), ` › ${event}`]
    : result
      ? `${result.title}: ${result.trainee}`
      : entry.study;
  const heading = h(
    ".row",
    h("h1", title),
    h("span.soft.grow", `${entry.id} · ${date(entry.created_at)} · DTESS ${entry.version}`),
    takeAway(entry.id, `records/${entry.id}/report`, { event, operator }, Object.keys(SUFFIXES)),
  );
  if (entry.kind === "exercise") return [heading, await attemptView(record, signal)];
  if (entry.kind === "samples") return [heading, samplesView(record)];
  if (entry.kind === "sweep" && !event) return [heading, sweepView(record)];
  const panel = await treePanel(entry.id, { event, operator, signal });
  return [heading, panel.summary, panel.element];
}

export function takeAway(name, reportPath, query, formats) {
  const format = select([["", "Export…"], ...formats], null, {
    "aria-label": "Export",
    onchange: () => {
      const chosen = format.value;
      format.value = "";
      return download(`${name}.${SUFFIXES[chosen]}`, "export", {
        name,
        format: chosen,
        event: query.event ?? "",
        operator: query.operator ?? "",
      });
    },
  });
  const write = () => [toast("Writing the report…"), download(`${name}.html`, reportPath, query)][1];
  return !report && h(".row.tools", button("Report", write), format);
}

function sweepView({ entry, operators, warnings }) {
  const byEvent = operators.map((part) => new Map(part.events.map((row) => [row.event, row])));
  const worst = (event) => Math.max(...byEvent.map((rows) => rows.get(event)?.expected_loss_mw ?? 0));
  const events = [...new Set(byEvent.flatMap((rows) => [...rows.keys()]))].sort((a, b) =>
    Math.round(1e6 * (worst(b) - worst(a))),
  );
  const list = h("div");
  const search = h("input", {
    type: "search",
    placeholder: "Filter the outages",
    "aria-label": "Filter the outages",
    oninput: show,
  });

  function cells(event, rows, k) {
    const [row, who] = [rows.get(event), operators[k].operator];
    if (!row) return ["–", "", "", ""];
    const linked = !report || `tree|${event}|${who}` in report.answers;
    const loss = number(row.expected_loss_mw, 2);
    return [
      linked
        ? h(
            "a",
            { href: route("record", entry.id, event, who), "aria-label": `Tree of ${event} with ${who}` },
            loss,
          )
        : loss,
      h(
        "div",
        { style: { width: "110px" } },
        h(".meter", { style: { width: `${(100 * row.expected_loss_mw) / (worst(events[0]) || 1)}%` } }),
      ),
      number(row.avoidable_loss_mw, 2),
      row.risk_mw_per_year == null ? "–" : number(row.risk_mw_per_year, 2),
    ];
  }

  function show() {
    const where = (event) => byEvent.find((rows) => rows.has(event)).get(event).where;
    const found = events.filter((event) =>
      `${event} ${where(event)}`.toLowerCase().includes(search.value.toLowerCase()),
    );
    const side = (event, part) => [entry.id, event, part.operator];
    const compare = (event) =>
      !report &&
      operators
        .slice(1)
        .map((other) =>
          h(
            "div",
            h(
              "a",
              { href: route("compare", ...side(event, operators[0]), ...side(event, other)) },
              operators.length > 2 ? `Compare with ${other.operator}` : "Compare",
            ),
          ),
        );
    fill(
      list,
      table(
        [
          "Outage",
          "Where",
          ...operators.flatMap((part) => [`>${part.operator}, MW`, "", ">Avoidable", ">MW a year"]),
          "",
        ],
        found
          .slice(0, MOST_ROWS)
          .map((event) => [
            event,
            where(event),
            ...byEvent.flatMap((rows, k) => cells(event, rows, k)),
            compare(event),
          ]),
      ),
      operators[0].event_count > MOST_ROWS &&
        h(
          "p.soft",
          `These are the costliest of ${number(operators[0].event_count, 0)} outages. A CSV export has all.`,
        ),
    );
  }

  show();
  const total = (part) =>
    card(
      part.operator,
      figures([
        ["Expected loss", mw(part.total_expected_loss_mw)],
        [`Avoidable, by ${part.emergency_dispatch} dispatch`, mw(part.total_avoidable_loss_mw)],
        ...(part.risk_mw_per_year == null ? [] : [["Risk a year", mw(part.risk_mw_per_year)]]),
        ...(part.energy_not_supplied_mwh_per_year
          ? [["Not supplied a year", `${number(part.energy_not_supplied_mwh_per_year, 0)} MWh`]]
          : []),
      ]),
      part.failed
        .slice(0, 20)
        .map(({ event, error }) => h("p.bad", `${event} failed and is not in the total: ${error}`)),
    );
  return [
    h(".columns", operators.map(total)),
    warnings.map((line) => h("p.soft", line)),
    card(null, h(".row.tools", search, h("span.soft", "A figure opens its tree.")), list),
  ];
}

function samplesView(result) {
  const log = (title, lines) =>
    card(
      title,
      table(
        [">Time", "", "What"],
        lines.map((line) => [clock(line.time_s), line.kind, line.text]),
      ),
    );
  return [
    card(
      null,
      figures([
        ["Operator", result.operator],
        ["Mean loss", mw(result.expected_loss_mw)],
        ["Standard error", result.standard_error_mw == null ? "–" : mw(result.standard_error_mw)],
        ["Samples", number(result.samples, 0)],
      ]),
    ),
    h(".columns", log("The first sample", result.log), log("The worst sample", result.worst_log)),
  ];
}
