// The briefing before an exercise, and the debrief after it.

import { get, route } from "./api.js";
import { chart } from "./chart.js";
import { button, dialog, figures, h, table } from "./dom.js";
import { clock, mw, number, span } from "./format.js";

const KEYS =
  "Keys: A acknowledge, O worst overload, U units, L loads, B branches, Tab next row, P preview, Enter or S send, C clear, H hint, F find.";

export function briefingDialog(desk) {
  const { title, goal, briefing, note, duration_s, tolerance_mw, allowable_s, mode } = desk.setup;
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
        `To win, leave no overload after ${span(duration_s)}, and lose at most ${mw(tolerance_mw)} more than the emergency dispatch would.`,
      ),
      table(
        ["A branch that is", "trips"],
        [
          ["! above its continuous rating", trips(allowable_s.long)],
          ["!! above its long-time emergency rating (LTE)", trips(allowable_s.short)],
          ["!!! above its short-time emergency rating (STE)", trips(allowable_s.critical)],
        ],
      ),
      mode === "assessment" && h("p", "This is an assessment, so hints and study mode are off."),
      desk.works && h("p.soft", KEYS),
      waiting && !desk.steers && h("p", h("b", "The trainer will start the exercise.")),
    ],
    {
      width: 640,
      close: waiting ? "Look at the grid" : "Close",
      action: waiting && desk.steers && ["Start", () => desk.post("clock", { speed: 1 })],
    },
  );
}

export async function debriefDialog(desk) {
  const result = await get(`${desk.path}/debrief`);
  for (const open of document.querySelectorAll("dialog[open]")) open.close();
  const extra = [
    desk.trainer && h("a.button", { href: route("record", result.id) }, "Review"),
    desk.steers && button("Try again", () => desk.post("retry", { time_s: 0 })),
  ];
  return dialog(
    `Debrief: ${result.title}`,
    [verdict(result), h(".columns", damage(result).element, scorecard(result))],
    { close: "Close", width: 1060, extra },
  );
}

export function verdict({
  won,
  scorecard: { score, notice_s, act_s, excess_shed_mw, harmful_orders, overloads_left },
}) {
  return figures([
    ["Result", h(won ? "span.good" : "span.bad", won ? "Won" : "Not won")],
    ["Score", number(score, 0)],
    ["Time to notice", span(notice_s)],
    ["Time to act", span(act_s)],
    ["Shed beyond need", mw(excess_shed_mw)],
    ["Harmful orders", `${harmful_orders}`],
    ["Overloads left", `${overloads_left}`],
  ]);
}

export function damage(result) {
  const cases = [
    ["This attempt", result.achieved, "#0b62a4"],
    ["At best", result.best, "#0a7550", "6 4"],
    ["Doing nothing", result.idle, "#8794a1", "2 3"],
  ].filter(([, given]) => given);
  const plot = chart({ height: 150, label: "Load lost over time" });
  const series = cases.map(([label, { curve, final_loss_mw }, color, dash]) => ({
    label,
    color,
    dash,
    step: true,
    points: [...curve, [result.duration_s, final_loss_mw]],
  }));
  const draw = (cursor) => plot.draw(series, { to: result.duration_s, cursor });
  draw();
  const rows = cases.map(([label, given]) => [
    label,
    mw(given.peak_loss_mw),
    mw(given.final_loss_mw),
    `${number(given.energy_lost_mwh)} MWh`,
  ]);
  return {
    draw,
    element: h(
      ".stack",
      table(["Load lost", ">At most", ">At the end", ">Energy"], rows),
      h("h3.soft", "Load lost, MW"),
      plot.element,
    ),
  };
}

/** With `jump`, each finding leads to its moment. */
export function scorecard({ scorecard: card }, jump) {
  const deductions = Object.entries(card.deductions).filter(([, points]) => points >= 0.05);
  const formula = deductions.map(([why, points]) => ` − ${number(points)} for ${why}`).join("");
  const when = ({ time_s, entry }) =>
    jump ? button(h("u", `${clock(time_s)} #${entry}`), () => jump(time_s), "plain") : clock(time_s);
  return h(
    ".stack",
    h("p", `Score = outcome ${number(card.outcome, 2)} × (100${formula})`),
    card.findings.length
      ? table(
          [">When", "What cost load", "Class", ">Cost"],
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
      `Pauses: ${card.pauses} (${span(card.paused_s)}). Speed changes: ${card.speed_changes}. Hints: ${card.hints}. Previews: ${card.previews}. Retries: ${card.retries}.`,
    ),
  );
}
