// The room: opening desks, and seeing all of them at once.

import { get, go, route, send } from "../shared/api.js";
import {
  button,
  card,
  dialog,
  field,
  fill,
  h,
  refill,
  reporting,
  select,
  setText,
  toast,
} from "../shared/dom.js";
import { MARKS, clock, loading, mw, number, span } from "../shared/format.js";

const MODES = [
  ["training", "Training"],
  ["assessment", "Assessment: no hints or study mode"],
  ["demonstration", "Demonstration by a model"],
  ["solo", "Solo: the trainee runs the clock"],
];

const SERIES = 12;

const title = (item) => (item.study ? `Study: ${item.name}` : `${item.difficulty}. ${item.title}`);

export async function roomPage({ main, signal }) {
  const [exercises, operators, people] = await Promise.all([
    get("exercises"),
    get("operators"),
    get("people"),
  ]);
  const exercise = select(
    exercises.map((item) => [item.name, title(item)]),
    null,
    { onchange: explain },
  );
  const trainee = h("input", { list: "people", maxlength: 80, required: true });
  const operator = select(
    operators.map(({ name }) => name),
    "expert",
  );
  const mode = select([...MODES, ["series", `Assessment series: ${SERIES} emergencies on its grid`]], null, {
    onchange: explain,
  });
  const [who, model, goal, desks] = [
    field("Trainee", trainee),
    field("Model", operator),
    h("p.soft.prose"),
    h(".tiles"),
  ];
  const tiles = new Map();

  function explain() {
    const item = exercises.find(({ name }) => name === exercise.value);
    const series = "Short emergencies, drawn afresh from this grid's outages. They take about an hour.";
    const about = mode.value === "series" ? series : `${item.goal} (${span(item.duration_s)})`;
    setText(goal, item.error || about);
    model.hidden = !(who.hidden = trainee.disabled = mode.value === "demonstration");
  }

  async function onsubmit(event) {
    event.preventDefault();
    const seat = who.hidden
      ? { operator: operator.value, seed: Math.floor(Math.random() * 1e6) }
      : { trainee: trainee.value };
    const how = mode.value === "series" ? { series: SERIES } : { mode: mode.value };
    const desk = await send("desks", { exercise: exercise.value, ...how, ...seat });
    if (who.hidden) return go("desk", desk.desk);
    trainee.value = "";
    return refresh();
  }

  async function refresh() {
    const all = await get("desks");
    refill(
      desks,
      all.map(({ desk }) => desk),
      () =>
        all.length
          ? all.map(
              (desk) =>
                tiles.set(desk.desk, tiles.get(desk.desk) ?? tile(desk, refresh)).get(desk.desk).element,
            )
          : h("p.soft", "No desk is open. Open one above, and hand its link to the trainee."),
    );
    for (const desk of all) tiles.get(desk.desk).update(desk);
  }

  const practice = async () =>
    sitDown(
      await send("desks", {
        exercise: exercise.value,
        mode: "solo",
        trainee: trainee.value.trim() || "solo",
      }),
      true,
    );
  fill(
    main,
    card(
      "Open a desk",
      h(
        "form.row.fields",
        { onsubmit },
        field("Exercise", exercise),
        who,
        model,
        field("Mode", mode),
        h("button.primary", "Open desk"),
        button("Try it myself", practice),
      ),
      h(
        "datalist",
        { id: "people" },
        people.map(({ person }) => h("option", { value: person })),
      ),
      goal,
    ),
    desks,
  );
  explain();
  await refresh();
  const timer = setInterval(
    reporting(() => (signal.aborted ? clearInterval(timer) : refresh())),
    1000,
  );
}

function tile(desk, refresh) {
  let now = desk;
  const path = `desks/${desk.desk}`;
  const [status, about, facts, worst] = [h("span.tag"), h("p.soft.prose"), h("p"), h("p")];
  const toggle = button(
    "Start",
    () => send(`${path}/clock`, { speed: now.speed ? 0 : 1 }).then(refresh),
    "primary",
  );
  const close = () =>
    dialog("Close this desk?", h("p", "Its record is kept, and its link stops working."), {
      action: ["Close desk", () => send(path, {}, "DELETE").then(refresh)],
    });
  const element = h(
    "section.card.stack",
    { "aria-label": `Desk of ${desk.trainee}` },
    h(".row", h("h2.grow", desk.trainee), status),
    about,
    facts,
    worst,
    joinLink(desk),
    h(
      ".row",
      toggle,
      h("a.button", { href: route("desk", desk.desk) }, "Look in"),
      h("span.grow"),
      button("Close…", close),
    ),
  );

  function update(summary) {
    now = summary;
    const [first] = now.overloads;
    setText(about, `${now.title} · ${now.mode}`);
    setText(
      status,
      now.status === "briefing"
        ? now.watchers
          ? "joined"
          : "not joined"
        : `${now.status} ${clock(now.time_s)}`,
    );
    setText(toggle, { briefing: "Start", running: "Pause" }[now.status] ?? "Resume");
    toggle.hidden = now.status === "finished";
    setText(facts, `${mw(now.lost_mw)} lost, ${now.unacknowledged} new alarms`);
    const danger =
      first &&
      `${MARKS[first.band]} Branch ${first.branch} at ${loading(first.loading_percent)}${first.trips_in_s == null ? "" : `, trips in ${clock(first.trips_in_s)}`}`;
    setText(
      worst,
      now.error ||
        (now.score == null
          ? (danger ?? "No overload")
          : `${now.won ? "Won" : "Not won"}, score ${number(now.score, 0)}`),
    );
    worst.className = now.score == null ? (first?.band ?? "soft") : now.won ? "good" : "bad";
  }

  return { element, update };
}

function joinLink({ link }) {
  const input = h("input.grow", {
    value: link,
    readonly: true,
    "aria-label": "Join link",
    onfocus: () => input.select(),
  });
  const copy = async () => {
    input.select();
    await navigator.clipboard?.writeText(link).then(
      () => toast("The link is copied."),
      () => {},
    );
  };
  return h(".row", input, button("Copy link", copy));
}

function sitDown(desk, newTab) {
  if (newTab) open(`#token=${desk.token}`, "_blank", "noopener");
  else location.assign(`#token=${desk.token}`);
}

/** Open a desk for a drill or a node of a tree, and hand out its link. */
export function launch(heading, request, name = "") {
  const trainee = h("input", { value: name, maxlength: 80, required: true });
  const mode = select(MODES.filter(([value]) => value !== "demonstration"));
  dialog(heading, [field("Trainee", trainee), field("Mode", mode)], {
    action: [
      "Open desk",
      async () => {
        await send("desks", { ...request, trainee: trainee.value, mode: mode.value });
        go("room");
      },
    ],
  });
}

export async function soloPage({ main }) {
  sessionStorage.setItem("solo", sessionStorage.getItem("token"));
  const name = h("input", { maxlength: 80, placeholder: "Optional", value: localStorage.getItem("name") });
  const start = (exercise) => async () => {
    localStorage.setItem("name", name.value);
    sitDown(await send("desks", { exercise, mode: "solo", trainee: name.value.trim() || "solo" }));
  };
  const exercises = (await get("exercises")).filter((item) => !item.study && !item.error);
  fill(
    main,
    h(".row.fields", h("h1.grow", "Practice alone"), h("div", field("Your name, for your record", name))),
    h(
      ".tiles",
      exercises.map((item) =>
        card(
          title(item),
          h("p.prose", { style: { flex: 1 } }, item.goal),
          h(
            ".row",
            h("span.soft.grow", span(item.duration_s)),
            button("Practice", start(item.name), "primary", { "aria-label": `Practice ${item.title}` }),
          ),
        ),
      ),
    ),
  );
}
