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
    const counted = chosen().filter((it) => it.counted);
    plot.draw(
      [
        ...counted.map((it, k) => line(it.outcome.curve, "#0b62a466", k ? "" : "Each desk")),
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
    series ? ["Emergencies", `${result.finished}`] : ["Finished", `${result.finished} of ${result.desks}`],
    ["Won", `${result.won}`],
    ["Mean score", result.mean_score == null ? "–" : number(result.mean_score, 0)],
    ["Median response", span(result.median_response_s)],
  ]),
  h("p.soft", `Of each desk's first finished attempt${series ? " at each emergency" : ""}.`),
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
      : h("p.soft", finished ? "Nothing cost load." : "Nobody has finished yet."),
    points.length > 0 &&
      h(
        "p.soft",
        `Points lost on average: ${points.map(([why, lost]) => `${number(lost)} for ${why}`).join(", ")}.`,
      ),
  );
}

function row(attempt, repeated) {
  const { record, trainee, status, time_s, counted, outcome } = attempt;
  const who = [
    h("a", { href: route("record", record) }, trainee),
    repeated && h("p.soft", `attempt ${attempt.attempt}${outcome && !counted ? ", not counted" : ""}`),
  ];
  if (!outcome) {
    const open = time_s ? "Not finished" : "Not started";
    const stage = status === "left" ? ["Given up", h("p", `at ${clock(time_s)}`)] : open;
    return [who, h(".soft", stage), "–", "–", "–", "–", "", ""];
  }
  const finding = ({ time_s: at, text, cost_mw }) => h("p.soft", `${clock(at)} ${text} (${mw(cost_mw)})`);
  const [first, ...more] = outcome.failings;
  return [
    who,
    h(outcome.won ? "span.good" : "span.bad", outcome.won ? "Won" : "Not won"),
    h("b", number(outcome.score, 0)),
    span(outcome.notice_s),
    span(outcome.response_s),
    mw(outcome.peak_loss_mw),
    first &&
      h("details", h("summary", first, more.length > 0 && ` +${more.length}`), outcome.findings.map(finding)),
    attempt.people.map((person) => grade(attempt, person)),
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
