// The room: opening desks, and seeing all of them at once.

import { get, go, send } from "../shared/api.js";
import { classDialog } from "./class_form.js";
import { classPanel } from "./class_panel.js";
import { crewForm } from "./crew_form.js";
import { button, card, dialog, field, fill, h, refill, reporting, select, tick } from "../shared/dom.js";
import { exerciseForm, modesAmong } from "./exercise_form.js";
import { linksDialog } from "./links.js";
import { deskGrid } from "./tiles.js";

const MOST_WHOLE_TILES = 6;

export async function roomPage({ main, signal }) {
  const [exercises, operators, people] = await Promise.all([
    get("exercises"),
    get("operators"),
    get("people"),
  ]);
  const [classes, panels, singles] = [h(".stack"), new Map(), deskGrid(refresh, MOST_WHOLE_TILES)];
  const empty = h(
    "p.soft",
    { hidden: true },
    "No desk is open. Open one above, and hand its link to the trainee.",
  );
  let [asked, shown] = [0, 0];

  async function refresh() {
    const mine = ++asked;
    // A class is in the store before its desks are in the room, so none is taken for a single one.
    const desks = await get("desks");
    const groups = await get("classes", { open: true });
    if (mine < shown) return;
    shown = mine;
    const summaries = new Map(desks.map((desk) => [desk.desk, desk]));
    const enrolled = new Set(groups.flatMap((group) => group.desks.map(({ desk }) => desk)));
    for (const group of groups) {
      if (!panels.has(group.id)) panels.set(group.id, classPanel(group, refresh));
      panels.get(group.id).update(group, summaries);
    }
    const ids = groups.map(({ id }) => id);
    refill(classes, ids, () => ids.map((id) => panels.get(id).element));
    singles.update(desks.filter(({ desk }) => !enrolled.has(desk)));
    classes.hidden = !groups.length;
    empty.hidden = desks.length + groups.length > 0;
  }

  fill(
    main,
    opening(exercises, operators, refresh),
    h(
      "datalist",
      { id: "people" },
      people.map(({ person }) => h("option", { value: person })),
    ),
    classes,
    singles.element,
    empty,
  );
  const watch = reporting(async () => {
    if (signal.aborted) return;
    try {
      await refresh();
    } finally {
      setTimeout(watch, 1000);
    }
  });
  await watch();
}

function opening(exercises, operators, refresh) {
  const what = exerciseForm(exercises, { onchange: choose });
  const trainee = h("input", { list: "people", maxlength: 80, required: true });
  const operator = select(
    operators.map(({ name }) => name),
    "expert",
  );
  const [who, model] = [field("Trainee", trainee), field("Model", operator)];

  function choose() {
    model.hidden = !(who.hidden = trainee.disabled = what.mode.value === "demonstration");
  }

  async function onsubmit(event) {
    event.preventDefault();
    const seat = who.hidden
      ? { operator: operator.value, seed: Math.floor(Math.random() * 1e6) }
      : { trainee: trainee.value };
    const desk = await send("desks", { ...what.value(), ...seat });
    if (who.hidden) return go("desk", desk.desk);
    trainee.value = "";
    return refresh();
  }

  async function practice() {
    const { exercise, contingencies } = what.value();
    const name = trainee.value.trim() || "solo";
    const desk = await send("desks", { exercise, contingencies, mode: "solo", trainee: name });
    open(`#token=${desk.token}`, "_blank", "noopener");
  }

  const handOut = (group) => refresh().then(() => void setTimeout(linksDialog, 0, group));
  choose();
  return card(
    "Open a desk",
    h(
      "form.row.fields",
      { onsubmit },
      what.fields[0],
      who,
      model,
      what.fields[1],
      h("button.primary", "Open desk"),
      button("Try it myself", practice),
    ),
    h(
      ".row",
      what.about,
      button("Open for a crew…", () => crewDialog(exercises, what, refresh)),
      button("Open a class…", () => classDialog(exercises, what, handOut)),
    ),
  );
}

function crewDialog(exercises, like, refresh) {
  const [what, crew] = [exerciseForm(exercises, { modes: ["training", "assessment"], like }), crewForm()];
  dialog("Open a desk for a crew", [h(".row.fields", what.fields), h(".row", what.about), crew.element], {
    width: 1180,
    action: [
      "Open the crew's desk",
      () => send("desks", { ...what.value(), crew: crew.value() }).then(refresh),
    ],
  });
}

/** Open a desk for a drill or a node of a tree, and hand out its link. */
export function launch(heading, request, name = "") {
  const trainee = h("input", { value: name, maxlength: 80, required: true });
  const mode = select(modesAmong("training", "assessment", "solo"));
  const analysis = tick("Contingency analysis", true);
  dialog(heading, [field("Trainee", trainee), field("Mode", mode), analysis.element], {
    action: [
      "Open desk",
      async () => {
        const seat = { trainee: trainee.value, mode: mode.value, contingencies: analysis.input.checked };
        await send("desks", { ...request, ...seat });
        go("room");
      },
    ],
  });
}
