// The class overview, and one person's progress, calibration and next drills.

import { download, get, go, report, route, send } from "../shared/api.js";
import { signOff } from "./appraisal.js";
import { chart } from "../shared/chart.js";
import { button, card, figures, fill, h, select, setText, table } from "../shared/dom.js";
import { chance, clock, date, mw, number, span } from "../shared/format.js";
import { takeAway } from "./take_away.js";
import { launch } from "../console/room.js";

const ONLY_IN_CREWS =
  "This person has played only in crews, whose times and errors are not one person's. So there is no mean score, calibration or risk. An assessment series alone gives them in about an hour.";

export async function peoplePage({ main }) {
  const people = await get("people");
  const crews = people.some((one) => one.crew_exercises);
  const row = (one) => [
    h("a", { href: route("person", one.person) }, one.person),
    one.exercises,
    one.won,
    ...[one.mean_score, one.recent_score].map((score) => (score == null ? "–" : number(score, 0))),
    h("div", { style: { width: "160px" } }, h(".meter", { style: { width: `${one.recent_score ?? 0}%` } })),
    one.weakest ?? "–",
    ...(crews ? [one.crew_exercises] : []),
    date(one.last_at),
  ];
  fill(
    main,
    card(
      "People",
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
              ...(crews ? [">In crews"] : []),
              "Last exercise",
            ],
            people.map(row),
          )
        : h("p.soft", "Nobody has finished an exercise yet."),
      crews &&
        h("p.soft", "The figures are of what each played alone. A crew's attempts count in none of them."),
      people.some((one) => one.not_counted) &&
        h(
          "p.soft",
          "Left out are attempts with no act, and those that the trainer took back to a later moment than the start.",
        ),
    ),
  );
}

export async function personPage({ main, signal }, person, study = "rts79-stressed") {
  const query = { person, study };
  const told = report?.answers.risk;
  const all = told ? [...told.records, ...told.crew_records] : await get("person/records", { person });
  const [records, onlyInCrews] = [
    all.filter(({ crew }) => !crew),
    all.length && all.every(({ crew }) => crew),
  ];
  const studies = report ? [] : (await get("exercises")).map(({ name }) => name);
  const assessed = h(".stack");
  fill(
    main,
    h(
      ".row",
      h("h1.grow", person),
      !report &&
        !onlyInCrews &&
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
    onlyInCrews
      ? [card("No calibration", h("p", ONLY_IN_CREWS)), recordsCard(all)]
      : h(
          ".columns",
          assessed,
          h(".stack", progress(records.filter((it) => !it.unattended && !it.resumed_at_s)), recordsCard(all)),
        ),
  );
  if (onlyInCrews) return;
  const show = async () => {
    const result = report ? report.answers.risk : await awaitRisk(assessed, query, signal);
    if (result) fill(assessed, lossCard(result), drillCard(result, study), calibrationCard(result));
    else
      fill(
        assessed,
        card(null, h(".row", h("p.grow", "The sweep was cancelled."), button("Start again", show))),
      );
  };
  await show();
}

/** Show the sweep's progress until it has a result, or null once it is cancelled or the page is left. */
async function awaitRisk(place, query, signal) {
  let cancelled = false;
  const [meter, words] = [h("progress.grow", { "aria-label": "Outages swept" }), h("span.soft")];
  fill(
    place,
    card(
      "Calibrating, and sweeping the grid with that profile",
      h(
        ".row",
        meter,
        words,
        button("Cancel", () => (cancelled = true)),
      ),
    ),
  );
  while (!cancelled && !signal.aborted) {
    const { done, total, result } = await get("person/risk", query);
    if (result) return result;
    if (total) Object.assign(meter, { max: total, value: done });
    setText(words, total ? `${number(done, 0)} of ${number(total, 0)} outages` : "");
  }
  await send(`person/risk?${new URLSearchParams(query)}`, {}, "DELETE");
  return null;
}

function progress(all) {
  const records = all.filter(({ score }) => score != null);
  const plot = chart({
    height: 150,
    label: "Scores over time",
    across: (at) => (Number.isInteger(at) && records[at] ? date(records[at].finished_at).slice(5, 10) : ""),
  });
  plot.draw([{ points: records.map((record, k) => [k, record.score]), dots: true }], {
    to: Math.max(records.length - 1, 1),
    top: 100,
  });
  return card("Scores over time", plot.element);
}

function recordsCard(records) {
  const row = (record) => [
    date(record.finished_at),
    [
      report ? record.exercise : h("a", { href: route("record", record.id) }, record.exercise),
      record.crew && h("p.soft.prose", `As ${record.role.replace("_", " ")} of ${record.crew}`),
      record.retries > 0 &&
        h("p.soft", `Retry${record.resumed_at_s ? ` from ${clock(record.resumed_at_s)}` : ""}`),
      record.unattended && h("p.soft", "No act: the seat may have been empty"),
      record.remark && h("p.prose.remark", record.remark),
      (record.grade || record.remark || record.signed_by) && h("p", signOff(record)),
    ],
    record.mode + (record.rules_edition === 1 ? ", earlier rules" : ""),
    record.won ? h("span.good", "won") : h("span.bad", "not won"),
    [record.crew && [h("span.tag", "the crew's"), " "], record.score == null ? "–" : number(record.score, 0)],
    h("b", record.grade),
  ];
  const latestFirst = records.toReversed().sort((a, b) => b.finished_at.localeCompare(a.finished_at));
  return card(
    "Records",
    h(
      ".person-records",
      table(["When", "Exercise", "Mode", "Result", ">Score", "Grade"], latestFirst.map(row)),
    ),
  );
}

const lossCard = (result) =>
  card(
    `Expected loss over a sweep of ${result.study}`,
    result.calibration.missing && h("p.bad.prose", result.calibration.missing),
    figures([
      [result.calibration.missing ? "Provisional" : "This person", mw(result.expected_loss_mw)],
      ["90% interval", result.interval_mw.map((end) => number(end, 0)).join(" to ")],
      ...(result.expert_loss_mw == null ? [] : [["The expert", mw(result.expert_loss_mw)]]),
      ["Never failing", mw(result.best_loss_mw)],
    ]),
  );

function drillCard({ drills, person }, study) {
  const row = (drill) => [
    `${drill.event} (${drill.where})`,
    mw(drill.avoidable_loss_mw),
    mw(drill.expected_loss_mw),
    drill.expert_loss_mw == null ? "–" : mw(drill.expert_loss_mw),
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

// A dozen emergencies do not tell one tiny rate from another.
const rate = (share) => (share < 0.001 ? "<0.1%" : chance(share));

function calibrationCard({ calibration, warnings }) {
  const row = ([label, key, shown]) => [
    label,
    shown(calibration[key].value),
    `${shown(calibration[key].low)} to ${shown(calibration[key].high)}`,
  ];
  const rows = [
    ["Median response time", "median_time_s", span],
    ["Spread of its logarithm", "spread", (value) => number(value, 2)],
    ["No response at all", "missed_alarm", rate],
    ["Decision error", "decision_error", rate],
    ["– shedding beyond need", "over_shedding", rate],
    ["Action error", "action_error", rate],
    ["– wrong switching", "wrong_switching", rate],
  ];
  return card(
    "Calibration",
    table(["Per emergency", ">Estimate", ">90% interval"], rows.map(row)),
    h(
      "p.soft",
      [
        ...calibration.working.toSpliced(1, 1),
        ...warnings.filter((line) => line !== calibration.missing),
        "The method was checked on scripted trainees only.",
      ].join(" "),
    ),
  );
}
