// The briefing before an exercise, and the debrief after it.

import { get, route } from "./api.js";
import { chart } from "./chart.js";
import { crewReport } from "./crew_debrief.js";
import { button, dialog, figures, h, reporting, table } from "./dom.js";
import { clock, mw, number, orderText, span } from "./format.js";
import { islandRules, restorationAim } from "./island_briefing.js";
import { islandColumns, restorationFigures } from "./island_debrief.js";
import { VOLTAGE_KEYS, voltageRules } from "./voltage_briefing.js";

const KEYS =
  "Keys: A acknowledge, O worst overload, U units, L loads, B branches, Tab next row, P preview, Enter or S send, C clear, H hint, F find.";

export function briefingDialog(desk) {
  const { title, goal, briefing, note, duration_s, tolerance_mw, allowable_s, mode, crew } = desk.setup;
  const { voltage, grid } = desk.setup;
  const waiting = desk.view?.status === "briefing";
  const trips = (seconds) => (seconds == null ? "never" : seconds ? `after ${span(seconds)}` : "at once");
  return dialog(
    title,
    [
      goal && h("p.prose", h("b", goal)),
      briefing && h("p.prose", briefing),
      note && h("p.soft.prose", note),
      h(
        "p",
        grid.restoration
          ? restorationAim(tolerance_mw, duration_s)
          : `To win, let no branch trip that you could save, ${voltage ? "bring the voltages into their bands, " : ""}${grid.frequency ? "bring each frequency into range, join the islands, " : ""}lose at most ${mw(tolerance_mw)} more than the best play, and leave the grid secure after ${span(duration_s)}.`,
      ),
      table(
        ["A branch that is", "trips"],
        [
          ["! above its continuous rating", trips(allowable_s.long)],
          ["!! above its long-time emergency rating (LTE)", trips(allowable_s.short)],
          ["!!! above its short-time emergency rating (STE)", trips(allowable_s.critical)],
        ],
      ),
      voltage && voltageRules(voltage),
      grid.synchronism && islandRules(grid),
      mode === "assessment" && h("p", "This is an assessment, so hints and study mode are off."),
      crew && h("p.prose", procedure(crew)),
      desk.works &&
        h(
          "p.soft",
          KEYS,
          voltage && VOLTAGE_KEYS,
          grid.restoration && " T starts.",
          grid.synchronism && " N skip ahead.",
        ),
      waiting && !desk.steers && h("p", h("b", "The trainer will start the exercise.")),
    ],
    {
      width: grid.synchronism ? 1100 : 640,
      close: waiting ? "Look at the grid" : "Close",
      action: waiting && desk.steers && ["Start", () => desk.post("clock", { speed: 1 })],
    },
  );
}

function procedure({ members, read_back, approval }) {
  const named = (wanted) => members.find(({ role }) => role === wanted)?.person;
  const [decider, taker, supervisor] = ["decision_maker", "action_taker", "supervisor"].map(named);
  const approved = { all: "them", drastic: "those that shed load or switch" }[approval];
  return [
    `${decider} decides on the orders.`,
    read_back && `${taker} reads them back.`,
    approved && `${supervisor} approves ${approved}.`,
    `${taker ?? decider} carries them out.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** With `emergency`, that of an earlier one in the series. */
export async function debriefDialog(desk, emergency) {
  const waits = desk.view.withheld && !emergency;
  const result = !waits && (await get(`${desk.path}/debrief`, emergency && { emergency }));
  for (const open of document.querySelectorAll("dialog[open]")) open.close();
  const { series, record } = desk.view;
  const action = series && series.number < series.of && ["Next emergency", () => desk.post("next")];
  const element = waits
    ? waitingDialog(desk, action)
    : resultDialog(desk, result, action, emergency ?? series?.number);
  const watch = setInterval(() => {
    if (element.open && desk.view.record === record && !(waits && !desk.view.withheld)) return;
    clearInterval(watch);
    if (element.open && desk.view.record === record) reporting(debriefDialog)(desk);
    else element.close();
  }, 250);
  return element;
}

function otherDebriefs(desk, shown) {
  const others = Array.from({ length: desk.view.series?.number ?? 0 }, (_, k) => k + 1);
  const open = (k) => debriefDialog(desk, k === desk.view.series.number ? undefined : k);
  return (
    others.length > 1 &&
    h(
      ".row",
      h("span.soft", "Debrief of emergency"),
      others.map((k) => button(`${k}`, () => open(k), "small", { disabled: k === shown })),
    )
  );
}

const waitingDialog = (desk, action) =>
  dialog(
    "Your debrief is waiting",
    [
      h(
        "p.prose",
        "You have finished, and your attempt is recorded. The debrief opens when the whole class has finished this too, or the trainer ends it.",
      ),
      action && h("p.prose", "You can go on now, and read it after a later emergency."),
      otherDebriefs(desk, desk.view.series?.number),
    ],
    { close: "Close", width: 560, action },
  );

function resultDialog(desk, result, action, shown) {
  const extra = [
    desk.trainer && h("a.button", { href: route("record", result.id) }, "Review"),
    desk.steers && button("Try again", () => desk.post("retry", { time_s: 0 })),
  ];
  return dialog(
    `Debrief: ${result.title}`,
    [
      verdict(result),
      lessons(result, desk.setup.grid),
      h(
        `.columns.${desk.setup.grid.synchronism ? "wide-first" : ""}`,
        damage(result).element,
        scorecard(result),
      ),
      crewReport(result),
      otherDebriefs(desk, shown),
    ],
    { close: "Close", width: desk.setup.voltage || desk.setup.grid.synchronism ? 1260 : 1060, extra, action },
  );
}

export function verdict({ won, rules_edition, unattended, resumed_at_s, scorecard: card, achieved }) {
  if (card.score == null)
    return [figures([["Result", "No score"]]), h("p.bad.prose", card.reasons.join(" "))];
  const first = rules_edition === 1;
  return [
    figures([
      ["Result", h(won ? "span.good" : "span.bad", won ? "Won" : "Not won")],
      ["Score", number(card.score, 0)],
      ...(card.shares
        ? restorationFigures(card, achieved)
        : [
            first
              ? ["Time to act", span(card.act_s == null ? null : card.notice_s + card.act_s)]
              : [
                  "Time to respond",
                  card.response_s == null && card.deductions.time ? "never" : span(card.response_s),
                ],
            ["Shed beyond need", mw(card.excess_shed_mw)],
            ...(first ? [] : [["Avoidable trips", `${card.avoidable_trips}`]]),
            ["Harmful orders", `${card.harmful_orders}`],
            ["Overloads left", `${card.overloads_left}`],
          ]),
      ...(achieved.buses_outside == null ? [] : [["Buses left outside", `${achieved.buses_outside}`]]),
    ]),
    card.reasons.length > 0 && h("p.bad.prose", card.reasons.join(" ")),
    unattended && h("p.soft", "Nobody did anything at this desk, so the seat may have been empty."),
    resumed_at_s > 0 &&
      h("p.soft", `A retry, which went on from ${clock(resumed_at_s)} of an earlier attempt.`),
    first && h("p.soft", "Played and scored under the first edition of the rules."),
  ];
}

/** The right orders for each emergency, and why. */
export function lessons(result, grid) {
  const [whose, more] = result.scorecard.shares
    ? ["The planner's orders", "The planner's later steps"]
    : ["Right orders", "The emergencies that followed"];
  const one = ({ time_s, situation, orders, why }) =>
    h(
      ".lesson",
      h("p.prose", h("time.soft", clock(time_s)), ` ${situation}`),
      orders.length > 0 &&
        h("p.prose", h("b", `${whose}: ${orders.map((order) => orderText(order, grid)).join("; ")}.`)),
      h("p.prose", why),
    );
  const [first, ...later] = result.lessons;
  return first && [one(first), later.length > 0 && h("details", h("summary", more), later.map(one))];
}

/** A restoration is `planned`: its yardstick is the planner, which is good and not the best. */
export function damage(result, planned = Boolean(result.scorecard?.shares)) {
  const cases = [
    ["This attempt", result.achieved, "#0b62a4"],
    [planned ? "The planner" : "At best", result.best, "#0a7550", "6 4"],
    ["Doing nothing", result.idle, "#8794a1", "2 3"],
  ].filter(([, given]) => given);
  const plot = chart({ height: 150, label: "Load lost over time", fromZero: !planned });
  const series = cases.map(([label, { curve, final_loss_mw }, color, dash]) => ({
    label,
    color,
    dash,
    step: true,
    // The moment before a blackout would squeeze all that follows it.
    points: [
      ...curve.filter((_, k) => !planned || curve[k + 1]?.[0] !== 0),
      [result.duration_s, final_loss_mw],
    ],
  }));
  const draw = (cursor) => plot.draw(series, { to: result.duration_s, cursor });
  draw();
  const exposed = result.achieved?.exposure_mw != null;
  const banded = result.idle?.outside_band_s != null;
  const more = islandColumns(cases.map(([, given]) => given));
  const rows = cases.map(([label, given]) => [
    label,
    ...(planned ? [] : [mw(given.peak_loss_mw)]),
    mw(given.final_loss_mw),
    `${number(given.energy_lost_mwh)} MWh`,
    ...(exposed ? [given.exposure_mw == null ? "" : mw(given.exposure_mw)] : []),
    ...(banded ? [span(given.outside_band_s)] : []),
    ...more.map(([, cell]) => cell(given)),
  ]);
  return {
    draw,
    element: h(
      `.stack.${more.length ? "damages" : ""}`,
      table(
        [
          "Load lost",
          ...(planned ? [] : [">At most"]),
          ">At the end",
          ">Energy",
          ...(exposed ? [">Exposure"] : []),
          ...(banded ? [">Off band"] : []),
          ...more.map(([heading]) => heading),
        ],
        rows,
      ),
      exposed &&
        h(
          "p.soft",
          "Exposure: what the next outage would cost or overload, summed over all branches.",
          banded &&
            " Each 0.01 pu by which it would take the lowest or the highest bus beyond the band adds 10 MW.",
        ),
      h("h3.soft", "Load lost, MW"),
      plot.element,
    ),
  };
}

/** The clock also stands without a pause, after going back or a restart. */
function stops({ pauses, paused_s }) {
  if (pauses) return `Pauses: ${pauses} (${span(paused_s)}).`;
  return `Pauses: 0.${paused_s >= 1 ? ` Waiting for the clock to be started: ${span(paused_s)}.` : ""}`;
}

/** With `jump`, each finding leads to its moment. */
export function scorecard({ scorecard: card }, jump) {
  if (card.score == null) return h("p.soft", "Without a score, no order is weighed.");
  const deductions = Object.entries(card.deductions).filter(([, points]) => points >= 0.05);
  const formula = deductions.map(([why, points]) => ` − ${number(points)} for ${why}`).join("");
  const lost = card.reasons.length && card.score > 50 ? ", held below 60 since it is not won" : "";
  const when = ({ time_s, entry }) =>
    jump ? button(h("u", `${clock(time_s)} #${entry}`), () => jump(time_s), "plain") : clock(time_s);
  return h(
    ".stack",
    h("p", `Score = outcome ${number(card.outcome, 2)} × (100${formula})${lost}`),
    card.findings.length
      ? table(
          [">When", "Finding", "Class", ">Cost"],
          card.findings.map((found) => [
            when(found),
            found.text,
            h("span.tag", found.cause),
            mw(found.cost_mw),
          ]),
        )
      : h("p.good", "Nothing in this attempt cost load."),
    h(
      "p.soft",
      `${stops(card)} Speed changes: ${card.speed_changes}. Hints: ${card.hints}. Previews: ${card.previews}. Retries: ${card.retries}.`,
    ),
  );
}
