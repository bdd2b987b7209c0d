// Opening a class from a pasted list, and adding to it.

import { send } from "../shared/api.js";
import { dialog, field, fill, h, select, setText, tick } from "../shared/dom.js";
import { procedureChoices } from "./crew_form.js";
import { exerciseForm } from "./exercise_form.js";

const HINTS = {
  people: "One name on each line, or a column or row from a spreadsheet.",
  crews:
    "One crew on each line: decision maker, action taker and perhaps a supervisor, parted by tabs or semicolons.",
};

/** The list, and beside it how the server reads it. `crews()` gives their procedure or null. */
function namesForm(crews, rows) {
  const names = h("textarea", { rows, required: true, spellcheck: "false", oninput: soon });
  const turn = tick("Turn “Last, First” around", false, { onchange: read });
  const [hint, reading] = [h("p.soft"), h(".reading", { role: "status" })];
  const value = () => ({ names: names.value, turn_around: turn.input.checked });
  let [timer, asked] = [0, 0];

  function soon() {
    clearTimeout(timer);
    timer = setTimeout(read, 200);
  }

  async function read() {
    setText(hint, HINTS[crews() ? "crews" : "people"]);
    const mine = ++asked;
    const found = names.value.trim()
      ? await send("roster", { ...value(), crews: crews() }).catch((error) => ({ error: error.message }))
      : { error: "" };
    if (mine !== asked) return;
    if (!found.desks) return void fill(reading, h("p.bad.prose", found.error.replace(/^names: /, "")));
    fill(
      reading,
      h("b", `${found.desks.length} ${found.desks.length > 1 ? "desks" : "desk"}`),
      found.notes.map((note) => h("p.prose.long", note)),
      h(
        "ol",
        found.desks.map((desk) => h("li", desk.join(" + "))),
      ),
    );
  }

  read();
  return {
    value,
    read,
    element: [h(".names", field("Names", names), reading), h(".row", h(".grow", hint), turn.element)],
  };
}

export function classDialog(exercises, like, opened) {
  const name = h("input", { maxlength: 80, placeholder: "Optional" });
  const what = exerciseForm(exercises, { modes: ["training", "assessment", "solo", "series"], like });
  const seating = select(
    [
      ["people", "One person"],
      ["crews", "A crew of two or three"],
    ],
    null,
    { onchange: seat },
  );
  const { readBack, approval } = procedureChoices();
  const crews = () =>
    seating.value === "crews" ? { read_back: readBack.value === "yes", approval: approval.value } : null;
  const names = namesForm(crews, 9);
  const procedure = [field("Orders", readBack), field("The supervisor approves", approval)];

  function seat() {
    for (const part of procedure) part.hidden = !crews();
    for (const option of what.mode.options)
      option.disabled = crews() && ["solo", "series"].includes(option.value);
    if (what.mode.selectedOptions[0].disabled) {
      what.mode.value = "training";
      what.mode.dispatchEvent(new Event("change"));
    }
    return names.read();
  }

  const open = async () =>
    opened(await send("classes", { name: name.value, ...what.value(), ...names.value(), crews: crews() }));
  seat();
  dialog(
    "Open a class",
    [
      h(".row.fields", field("Name of the class", name), field("At each desk", seating), procedure),
      h(".row.fields", what.fields),
      h(".row", what.about),
      names.element,
    ],
    { width: 860, action: ["Open all desks", open] },
  );
}

export function latecomerDialog(group, added) {
  const names = namesForm(() => group.crews, 4);
  const add = async () => added(await send(`classes/${group.id}/desks`, names.value()));
  dialog(
    `Add to ${group.name}`,
    [h("p", "A new desk begins at 00:00, without the events that you have injected so far."), names.element],
    { width: 760, action: ["Add", add] },
  );
}
