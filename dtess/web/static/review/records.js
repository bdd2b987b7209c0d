// One record, and two side by side.

import { recorded, report, route } from "../shared/api.js";
import { adequacyView } from "./adequacy.js";
import { attemptView } from "./attempt.js";
import { card, figures, fill, h, table } from "../shared/dom.js";
import { clock, date, mw, number } from "../shared/format.js";
import { SUFFIXES, takeAway } from "./take_away.js";
import { treePanel } from "./tree_page.js";

const MOST_ROWS = 300;
const CAUSES = {
  undervoltage_shedding: ">By voltage relays, MW",
  voltage_collapse: ">By collapse, MW",
  frequency_shedding: ">By frequency relays, MW",
};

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
  const formats = entry.kind === "adequacy" ? ["json", "csv", "svg", "png"] : Object.keys(SUFFIXES);
  const heading = h(
    ".row",
    h("h1", title),
    h("span.soft.grow", `${entry.id} · ${date(entry.created_at)} · DTESS ${entry.version}`),
    takeAway(entry.id, `records/${entry.id}/report`, { event, operator }, formats),
  );
  if (entry.kind === "exercise") return [heading, await attemptView(record, signal)];
  if (entry.kind === "adequacy") return [heading, adequacyView(record)];
  if (entry.kind === "samples") return [heading, samplesView(record)];
  if (entry.kind === "sweep" && !event) return [heading, sweepView(record)];
  const panel = await treePanel(entry.id, { event, operator, signal });
  return [heading, panel.summary, panel.element];
}

function sweepView({ entry, operators, warnings }) {
  const byEvent = operators.map((part) => new Map(part.events.map((row) => [row.event, row])));
  const worst = (event) => Math.max(...byEvent.map((rows) => rows.get(event)?.expected_loss_mw ?? 0));
  const events = [...new Set(byEvent.flatMap((rows) => [...rows.keys()]))].sort((a, b) =>
    Math.round(1e6 * (worst(b) - worst(a))),
  );
  const causes = Object.keys(CAUSES).filter((it) => operators[0].events[0]?.loss_by_cause_mw[it] != null);
  const swings = operators[0].lowest_frequency_hz != null;
  const list = h("div");
  const search = h("input", {
    type: "search",
    placeholder: "Filter the outages",
    "aria-label": "Filter the outages",
    oninput: show,
  });

  function cells(event, rows, k) {
    const [row, who] = [rows.get(event), operators[k].operator];
    if (!row) return ["–", "", "", "", ...causes.map(() => ""), ...(swings ? [""] : [])];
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
      ...causes.map((cause) => number(row.loss_by_cause_mw[cause], 2)),
      ...(swings ? [row.lowest_frequency_hz == null ? "–" : number(row.lowest_frequency_hz, 2)] : []),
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
          ...operators.flatMap((part) => [
            `>${part.operator}, MW`,
            "",
            ">Avoidable",
            ">MW a year",
            ...causes.map((cause) => CAUSES[cause]),
            ...(swings ? [">Lowest Hz"] : []),
          ]),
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
