// Writing and editing exercises. They are saved as ordinary study files.

import { get, go, send } from "../shared/api.js";
import { damage } from "../shared/debrief.js";
import { button, card, field, fill, h, select, table, toast } from "../shared/dom.js";
import { eventForm, kindsIn, numeric } from "../shared/event_form.js";
import { clock, mw } from "../shared/format.js";

const NEW = {
  case: "rts79",
  conditions: { rating_scale: 0.75, dispatch: "secure" },
  rules: { allowable: { long: "15min", short: "10min", critical: "6min" } },
  exercise: { duration: "30min" },
  events: [{ at: "10s", trip_branch: [22] }],
};

const text = { read: (value) => value, write: (typed) => typed };
const amount = { read: text.read, write: numeric };
const lines = {
  read: (value) => value.join("\n"),
  write: (typed) => typed.split("\n").filter((line) => line.trim()),
};
const list = {
  read: (value) => value.join(", "),
  write: (typed) =>
    typed
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(numeric),
};
const time = {
  ...text,
  read(value) {
    const seconds = /^[\d.]+s$/.test(value) ? parseFloat(value) : NaN;
    return Number.isNaN(seconds)
      ? value
      : seconds && seconds % 3600 === 0
        ? `${seconds / 3600}h`
        : seconds && seconds % 60 === 0
          ? `${seconds / 60}min`
          : `${seconds}s`;
  },
};

export async function editorPage({ main }, name = "") {
  const [exercises, grids] = await Promise.all([get("exercises"), get("grids")]);
  const { document: draft, own } = name
    ? await get(`exercises/${encodeURIComponent(name)}`)
    : { document: structuredClone(NEW) };
  let savedAs = own ? name : null;

  /** A field that writes straight into the draft. Keys without a field stay as they are. */
  function bound(label, path, kind = text, control = h("input", { size: 8 })) {
    const keys = path.split(".");
    const last = keys.pop();
    const home = () => keys.reduce((parent, key) => (parent[key] ??= {}), draft);
    if (home()[last] != null) control.value = kind.read(home()[last]);
    control.addEventListener("input", () =>
      control.value.trim() ? (home()[last] = kind.write(control.value)) : delete home()[last],
    );
    return field(label, control);
  }

  const ratingScale = bound("Rating scale", "conditions.rating_scale", amount);
  const fileName = h("input", { value: own ? name : name && `${name}-copy`, placeholder: "my-exercise" });
  const grid = select([...new Set([...grids, draft.case])]);
  const [events, outcome] = [
    eventList(draft.events ?? []),
    h(".stack", h("p.soft", "Press Preview to see the cascade.")),
  ];
  const whole = () => ({ ...draft, events: events.value() });
  const showing = (work) => () =>
    work()
      .catch((error) => fill(outcome, h("p.bad.prose", { role: "alert" }, error.message)))
      .then(() => outcome.scrollIntoView({ block: "nearest" }));
  const warnings = (found) =>
    found.warnings.map((line) => h(line.startsWith("As an exercise") ? "p.bad.prose" : "p.soft", line));

  const preview = showing(async () => {
    const found = await send("cascade", { document: whole() });
    const steps = found.log.filter(({ kind }) => kind === "event" || kind === "trip").slice(0, 200);
    fill(
      outcome,
      warnings(found),
      damage(found).element,
      h("p", `A trainee may lose ${mw(found.tolerance_mw)} more than the best play.`),
      table(
        [">Time", "Kind", "What"],
        steps.map((step) => [clock(step.time_s), step.kind, step.text]),
      ),
    );
  });
  const save = showing(async () => {
    const chosen = fileName.value.trim() || "my-exercise";
    const saved = await send(
      `exercises/${encodeURIComponent(chosen)}`,
      { document: whole(), overwrite: chosen === savedAs },
      "PUT",
    );
    savedAs = chosen;
    fill(outcome, h("p.good", `Saved as ${saved.path}. It is ready in the room.`), warnings(saved));
  });
  const gridName = h("input", { placeholder: "that of the file or folder" });
  const uploadFault = h("p.bad.prose", { role: "alert", hidden: true });
  async function upload({ target }) {
    const files = ownFiles([...target.files]);
    uploadFault.hidden = true;
    try {
      const taken = [...grid.options].map((option) => option.value);
      uploaded(await uploadGrid(files, gridName.value.trim() || nameOf(files, taken)));
    } catch (error) {
      fill(uploadFault, error.message).hidden = false;
      uploadFault.scrollIntoView({ block: "nearest" });
    } finally {
      target.value = "";
    }
  }

  function uploaded(added) {
    grid.append(h("option", added.case));
    draft.case = grid.value = added.case;
    gridName.value = "";
    // The scale that suited the last grid says nothing about this one.
    const scale = ratingScale.querySelector("input");
    scale.value = "";
    scale.dispatchEvent(new Event("input"));
    const facts = [
      ["Read as", [added.read_as]],
      ["Left out:", added.left_out],
      ["Assumed:", added.assumed],
    ].filter(([, phrases]) => phrases.some(Boolean));
    fill(
      outcome,
      h("p.good", `${added.case}: ${added.description}.`),
      facts.map(([label, phrases]) => h("p", `${label} ${phrases.join("; ")}.`)),
      warnings(added),
    ).scrollIntoView({ block: "nearest" });
    toast("The grid is uploaded.");
  }

  const chooser = select(
    [["", "A new exercise"], ...exercises.map((item) => [item.name, item.title])],
    name,
    { onchange: () => go("editor", chooser.value) },
  );
  fill(
    main,
    h(
      ".card.row.fields",
      field("Start from", chooser),
      field("Save under the name", fileName),
      button("Preview", preview),
      button("Save", save, "primary"),
    ),
    h(
      ".columns",
      h(
        ".stack",
        card(
          "For the trainee",
          h(".row.fields", bound("Title", "exercise.title"), bound("Learning goal", "exercise.goal")),
          bound("Briefing", "exercise.briefing", text, h("textarea", { rows: 2 })),
          bound("Hints, one per line", "exercise.hints", lines, h("textarea", { rows: 2 })),
          h(
            ".row.fields",
            bound("Difficulty, 1 to 10", "exercise.difficulty", amount),
            bound("Duration", "exercise.duration", time),
            bound("Extra loss allowed, MW", "exercise.tolerance_mw", amount),
          ),
        ),
        card(
          "The grid",
          h(".row.fields", bound("Grid", "case", text, grid), field("Name for an upload", gridName)),
          h(
            ".row.fields",
            field("Or upload a grid's files", h("input", { type: "file", multiple: true, onchange: upload })),
            field("Or its folder", h("input", { type: "file", webkitdirectory: true, onchange: upload })),
          ),
          uploadFault,
          h(
            ".row.fields",
            ratingScale,
            bound("Load scale", "conditions.load_scale", amount),
            bound("Units out", "conditions.units_out", list),
            bound("Branches out", "conditions.branches_out", list),
            bound("Dispatch", "conditions.dispatch", text, select(["case", "secure"])),
          ),
          h(
            ".row.fields",
            bound("Trips above rating", "rules.allowable.long", time),
            bound("Above LTE", "rules.allowable.short", time),
            bound("Above STE", "rules.allowable.critical", time),
            bound("Unrated: × base flow", "conditions.derive_ratings", amount),
          ),
        ),
      ),
      h(".stack", card("Events", events.element), card("If nobody acts", outcome)),
    ),
  );
}

function eventList(events) {
  const [rows, values] = [h(".stack"), new Map()];

  function add(event, kind) {
    const form = eventForm(kind, event);
    const at = h("input", { size: 5, value: time.read((event.when ? event.after : event.at) ?? "0s") });
    const when = h("input", { size: 12, value: event.when, placeholder: "none" });
    const row = h(
      ".row.fields.event-row",
      field("Time or delay", at),
      field("After condition", when),
      form.elements,
      button("✕", () => row.remove(), "", { "aria-label": "Remove this event" }),
    );
    values.set(row, () => ({
      ...(when.value.trim() ? { when: when.value, after: at.value } : { at: at.value }),
      ...form.value(),
    }));
    rows.append(row);
  }

  for (const event of events) for (const kind of kindsIn(event)) add(event, kind);
  return {
    value: () => [...rows.children].map((row) => values.get(row)()),
    element: [
      rows,
      h(
        ".row",
        button("Add an event", () => add({})),
        h(
          "span.soft.grow",
          "Conditions: branch 23 open, branch 23 overloaded, unit 3 off, bus 5 dead, loss > 100 MW",
        ),
      ),
    ],
  };
}

/** Without hidden files, and without those of subfolders unless the folder has no others. */
function ownFiles(picked) {
  const shown = picked.filter((file) => !/\/(\.|~\$)/.test(file.webkitRelativePath));
  const own = shown.filter((file) => file.webkitRelativePath.split("/").length <= 2);
  return own.length ? own : shown;
}

/** A browser tells the folder's name only if the folder itself was picked. */
function nameOf(files, taken) {
  const folder = files[0]?.webkitRelativePath.split("/")[0];
  if (folder) return folder;
  if (files.length === 1) return files[0].name.replace(/\.\w+(\.gz|\.bz2)?$/i, "");
  let name = "my-grid";
  for (let k = 2; taken.includes(`grids/${name}`); k++) name = `my-grid-${k}`;
  return name;
}

async function uploadGrid(files, stem) {
  if (files.reduce((sum, file) => sum + file.size, 0) > 50e6)
    throw new Error("An upload may have up to 50 MB.");
  const encoded = (file) =>
    new Promise((resolve, reject) => {
      const reader = Object.assign(new FileReader(), {
        onerror: () => reject(reader.error),
        onload: () => resolve([file.name, reader.result.split(",")[1] ?? ""]),
      });
      reader.readAsDataURL(file);
    });
  return send("grids", {
    name: stem
      .replace(/[^\p{L}\p{N}-]+/gu, "_")
      .replace(/^[_-]+/, "")
      .slice(0, 60),
    files: Object.fromEntries(await Promise.all(files.map(encoded))),
  });
}
