// The class overview, and one person's progress, calibration and next drills.

import { download, get, go, recorded, report, route } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { button, card, figures, fill, h, select, table } from "../shared/dom.js";
import { chance, date, mw, number, span } from "../shared/format.js";
import { takeAway } from "./records.js";
import { launch } from "../console/room.js";

export async function peoplePage({ main }) {
  const people = await get("people");
  const row = (one) => [
    h("a", { href: route("person", one.person) }, one.person),
    one.exercises,
    one.won,
    number(one.mean_score, 0),
    number(one.recent_score, 0),
    h("div", { style: { width: "160px" } }, h(".meter", { style: { width: `${one.recent_score}%` } })),
    one.weakest ?? "–",
    date(one.last_at),
  ];
  fill(
    main,
    card(
      "The class",
      people.length
        ? table(
            [
              "Person",
              ">Exercises",
              ">Won",
              ">Mean score",
              ">Last three",
              "",
              "Costliest failing",
              "Last exercise",
            ],
            people.map(row),
          )
        : h("p.soft", "Nobody has finished an exercise yet."),
    ),
  );
}

export async function personPage({ main }, person, study = "rts79-stressed") {
  const query = { person, study };
  const records = report ? report.answers.assessment.records : await get("person/records", { person });
  const studies = report ? [] : (await get("exercises")).map(({ name }) => name);
  const assessed = h(
    ".stack",
    card(
      null,
      h("p.soft", "Calibrating, and sweeping the grid with that profile. This takes a few seconds…"),
    ),
  );
  fill(
    main,
    h(
      ".row",
      h("h1.grow", person),
      !report &&
        h(
          ".row.tools",
          select(
            studies.map((name) => [name, `Assess on ${name}`]),
            study,
            { "aria-label": "Study", onchange: ({ target }) => go("person", person, target.value) },
          ),
          button("Profile", () => download(`${person}.toml`, "person/profile", query)),
        ),
      takeAway(person, "person/report", query, ["csv", "json"]),
    ),
    h(".columns", assessed, progress(records)),
  );
  const result = await recorded("assessment", "person/assessment", query);
  fill(assessed, lossCard(result), drillCard(result, study), calibrationCard(result));
}

function progress(records) {
  const plot = chart({
    height: 150,
    label: "Scores over time",
    across: (at) => (Number.isInteger(at) && records[at] ? date(records[at].finished_at).slice(5, 10) : ""),
  });
  plot.draw([{ points: records.map((record, k) => [k, record.score]), dots: true }], {
    to: Math.max(records.length - 1, 1),
    top: 100,
  });
  const row = (record) => [
    date(record.finished_at),
    report ? record.exercise : h("a", { href: route("record", record.id) }, record.exercise),
    record.mode,
    record.won ? h("span.good", "won") : h("span.bad", "not won"),
    number(record.score, 0),
  ];
  return card(
    "Scores over time",
    plot.element,
    table(["When", "Exercise", "Mode", "Result", ">Score"], records.toReversed().map(row)),
  );
}

const lossCard = (result) =>
  card(
    `Expected loss over a sweep of ${result.study}`,
    figures([
      ["This person", mw(result.expected_loss_mw)],
      ["90% interval", result.interval_mw.map((end) => number(end, 0)).join(" to ")],
      ["The expert", mw(result.expert_loss_mw)],
      ["Never failing", mw(result.best_loss_mw)],
    ]),
  );

function drillCard({ drills, person }, study) {
  const row = (drill) => [
    `${drill.event} (${drill.where})`,
    mw(drill.avoidable_loss_mw),
    mw(drill.expected_loss_mw),
    mw(drill.expert_loss_mw),
    !report &&
      button(
        "Launch…",
        () => launch(`Drill: ${drill.event}`, { exercise: study, outage: drill.event }, person),
        "small",
      ),
  ];
  return card(
    "Practice next",
    drills.length
      ? table(["Outage", ">Avoidable", ">Expected", ">Expert", ""], drills.map(row))
      : h("p.soft", "No outage of this study has avoidable loss."),
  );
}

function calibrationCard({ calibration, warnings }) {
  const row = ([label, key, shown]) => [
    label,
    shown(calibration[key].value),
    `${shown(calibration[key].low)} to ${shown(calibration[key].high)}`,
  ];
  const rows = [
    ["Median response time", "median_time_s", span],
    ["Missed alarm", "missed_alarm", chance],
    ["Decision error", "decision_error", chance],
    ["Action error", "action_error", chance],
  ];
  return card(
    "Calibration",
    table(["Per emergency", ">Estimate", ">90% interval"], rows.map(row)),
    h(
      "p.soft",
      [calibration.working[0], ...warnings, "The method was checked on simulated trainees only."].join(" "),
    ),
  );
}
