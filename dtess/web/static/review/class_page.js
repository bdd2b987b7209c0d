// A class side by side on its exercise.

import { get, route } from "../shared/api.js";
import { appraisalDialog } from "./appraisal.js";
import { chart } from "../shared/chart.js";
import { button, card, figures, fill, h, select, table } from "../shared/dom.js";
import { clock, date, mw, number, span } from "../shared/format.js";
import { exportMenu } from "./take_away.js";

const ORDERS = {
  list: ["As listed", () => 0],
  name: ["By name", (a, b) => a.trainee.localeCompare(b.trainee, undefined, { numeric: true })],
  score: ["Lowest score first", (a, b) => (a.outcome?.score ?? 101) - (b.outcome?.score ?? 101)],
};

export async function classPage({ main }, id) {
  const result = await get(`classes/${id}/results`);
  const emergencies = [...new Set(result.attempts.map((it) => it.emergency))].sort((a, b) => a - b);
  const series = emergencies.length > 1;
  const [list, plot] = [h(".class-table"), chart({ height: 170, label: "Load lost over time at each desk" })];
  const emergency = select(
    emergencies.map((k) => [k, `Emergency ${k}`]),
    null,
    { "aria-label": "Emergency", hidden: !series, onchange: show },
  );
  const order = select(
    Object.entries(ORDERS).map(([key, [label]]) => [key, label]),
    null,
    { "aria-label": "Order", onchange: show },
  );
  const chosen = () => result.attempts.filter((it) => it.emergency === Number(emergency.value));

  function draw(marked) {
    const yardstick = result.yardsticks.find((it) => it.emergency === Number(emergency.value));
    plot.element.hidden = !yardstick;
    if (!yardstick) return;
    const line = (points, color, label, dash) => ({ points, color, label, dash, step: true });
    const whole = ({ curve, final_loss_mw }) => [...curve, [yardstick.duration_s, final_loss_mw]];
    const [usual, others] = [false, true].map((other) =>
      chosen().filter((it) => it.counted && it.outcome && it.other_script === other),
    );
    plot.draw(
      [
        ...usual.map((it, k) => line(it.outcome.curve, "#0b62a466", k ? "" : "Each desk")),
        ...others.map((it, k) => line(it.outcome.curve, "#7a4fa399", k ? "" : "Other events", "8 3 2 3")),
        line(whole(yardstick.best), "#0a7550", "At best", "6 4"),
        line(whole(yardstick.idle), "#566370", "Doing nothing", "2 3"),
        ...(marked?.outcome ? [line(marked.outcome.curve, "#c94a00", marked.trainee)] : []),
      ],
      { to: yardstick.duration_s },
    );
  }

  function show() {
    const attempts = chosen().toSorted(ORDERS[order.value][1]);
    const repeated = new Set(attempts.filter((it) => it.attempt > 1).map((it) => it.desk));
    fill(
      list,
      table(
        ["Who", "Result", ">Score", ">Noticed in", ">Responded in", ">Load lost", "Findings", "Grade"],
        attempts.map((it) => row(it, repeated.has(it.desk))),
      ),
    );
    list.querySelectorAll("tbody tr").forEach((element, k) => {
      element.onpointerenter = () => draw(attempts[k]);
      element.addEventListener("focusin", element.onpointerenter);
    });
    draw();
  }

  fill(
    main,
    h(
      ".row",
      h("h1.prose", result.name),
      h("span.soft.grow", `${result.title} · ${result.mode} · ${date(result.created_at)}`),
      h(
        ".row.tools",
        emergency,
        order,
        button("Print", () => print()),
        exportMenu(result.id, {}, ["csv", "json", "svg", "png"]),
      ),
    ),
    h(
      ".class-results",
      h(
        ".stack",
        card(null, totals(result, series)),
        card("Load lost, MW", plot.element, h("p.soft.tools", "Point at a row to see its curve.")),
        difficulties(result),
      ),
      card(null, list),
    ),
  );
  show();
}

const totals = (result, series) => [
  figures([
    series ? ["Emergencies", `${result.finished}`] : ["Counted", `${result.finished} of ${result.desks}`],
    ["Won", `${result.won}`],
    ["Mean score", result.mean_score == null ? "–" : number(result.mean_score, 0)],
    ["Median response", span(result.median_response_s)],
  ]),
  h(
    "p.soft",
    `Of each desk's first attempt with a result${series ? " at each emergency" : ""}. Seats with no act are left out, and so are retries from a later moment than the start.`,
  ),
];

function difficulties({ difficulties: found, points_lost, finished }) {
  const points = Object.entries(points_lost).filter(([, lost]) => lost >= 0.05);
  return card(
    "What the class found hard",
    found.length
      ? table(
          ["", ">Desks", ">Cost in all"],
          found.map(({ what, desks, cost_mw }) => [what, desks, mw(cost_mw)]),
        )
      : h("p.soft", finished ? "Nothing cost load." : "No attempt counts yet."),
    points.length > 0 &&
      h(
        "p.soft",
        `Points lost on average: ${points.map(([why, lost]) => `${number(lost)} for ${why}`).join(", ")}.`,
      ),
  );
}

function row(attempt, repeated) {
  const { record, trainee, status, time_s, counted, outcome, unattended, resumed_at_s } = attempt;
  const marks = [
    repeated && `attempt ${attempt.attempt}`,
    resumed_at_s > 0 && `retry from ${clock(resumed_at_s)} with foreknowledge`,
    attempt.other_script && "other events than most desks",
    outcome && !counted && "not counted",
  ].filter(Boolean);
  const who = [
    h("a", { href: route("record", record) }, trainee),
    marks.length > 0 && h("p.soft", marks.join(", ")),
  ];
  if (!outcome) {
    const open = time_s ? "Not finished" : "Not started";
    const left = { left: "Given up", "taken back": "Taken back" }[status];
    const stage = left ? [left, h("p", `at ${clock(time_s)}`)] : open;
    const result = [counted && h("span.bad", "Not won"), h(".soft", stage)];
    return [who, result, "–", "–", "–", "–", counted ? "Avoidable trip" : "", ""];
  }
  const back = status === "taken back" && h("p.soft", `Taken back at ${clock(time_s)}`);
  const grades = !back && attempt.people.map((person) => grade(attempt, person));
  if (unattended)
    return [
      who,
      [h(".soft", "No act"), back],
      "–",
      "–",
      "–",
      "–",
      h("span.soft", "The seat may have been empty"),
      grades,
    ];
  const finding = ({ time_s: at, text, cost_mw }) => h("p.soft", `${clock(at)} ${text} (${mw(cost_mw)})`);
  const [first, ...more] = outcome.failings;
  return [
    who,
    [h(outcome.won ? "span.good" : "span.bad", outcome.won ? "Won" : "Not won"), back],
    h("b", outcome.score == null ? "–" : number(outcome.score, 0)),
    span(outcome.notice_s),
    span(outcome.response_s),
    mw(outcome.peak_loss_mw),
    first &&
      h("details", h("summary", first, more.length > 0 && ` +${more.length}`), outcome.findings.map(finding)),
    grades,
  ];
}

function grade({ record, trainee, appraisals }, person) {
  const place = h("div");
  const find = () => appraisals.find((it) => it.person === person) ?? { person };
  const saved = (now) => [appraisals.unshift(now), show().querySelector("button").focus()];

  function show() {
    const it = find();
    const label = it.grade || (it.remark || it.signed_by ? "No grade" : "Grade…");
    return fill(
      place,
      person !== trainee && h("span.soft", `${person}: `),
      button(label, () => appraisalDialog(record, it, saved), label === "Grade…" ? "small.tools" : "small", {
        "aria-label": `Grade ${person}`,
        title: it.remark,
      }),
      it.signed_by && h("span.good", { title: `${it.signed_by}, ${date(it.signed_at)}` }, " signed"),
    );
  }

  return show();
}
