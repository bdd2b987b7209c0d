// Writing and editing exercises. They are saved as ordinary study files.

import { get, go, send } from "../shared/api.js";
import { damage } from "../shared/debrief.js";
import { button, card, dialog, field, fill, h, select, table, toast } from "../shared/dom.js";
import { draftKeeper, keptDraft } from "./editor_drafts.js";
import { eventList } from "./editor_events.js";
import { amount, draftFields, lines, list, text, time } from "./editor_fields.js";
import { gridPanel } from "./editor_grid.js";
import { OF_ONE_RESTORATION, islandFields } from "./editor_islands.js";
import { freeName } from "./editor_names.js";
import { gridUpload } from "./editor_upload.js";
import { OF_ONE_GRID, rulesToSave, voltageFields } from "./editor_voltages.js";
import { clock, mw } from "../shared/format.js";

const NEW = {
  case: "rts79",
  conditions: { rating_scale: 0.75, dispatch: "secure" },
  rules: { allowable: { long: "15min", short: "10min", critical: "6min" } },
  exercise: { duration: "30min" },
  events: [{ at: "10s", trip_branch: [22] }],
};
const SHAPING = /^(case|conditions\.|rules\.|exercise\.duration)/;
const MOST_STEPS = 200;

const warnings = (found) => found.map((line) => h("p.soft", line));
const concerns = (found) => found.map((line) => h("p.bad.prose", line));

/** What the editor starts from. `file` is the `name` and `version` that Save may replace. */
async function opened(name) {
  if (!name) return { document: structuredClone(NEW), file: null };
  const { document, own, version } = await get(`exercises/${encodeURIComponent(name)}`);
  return { document, file: own ? { name, version } : null };
}

export async function editorPage({ main, signal }, name = "") {
  const [exercises, grids] = await Promise.all([get("exercises"), get("grids")]);
  const kept = keptDraft(name);
  const start = kept ?? (await opened(name));
  const draft = start.document;
  let { file } = start;

  const fields = draftFields(draft, (key) => SHAPING.test(key) && board.refresh());
  const events = eventList(draft.events ?? [], !name && !kept, kept?.kinds);
  const [remarks, outcome] = [h(".stack"), h(".stack", h("p.soft", "Press Preview to see the cascade."))];
  const board = gridPanel(draft, events, fields.set, (found) => fill(remarks, warnings(found)));
  const taken = exercises.map((item) => item.name);
  const fileName = h("input", {
    value: kept ? kept.fileName : file ? name : name && freeName(`${name}-copy`, taken),
    placeholder: freeName("my-exercise", taken),
  });
  const whole = () => ({ ...draft, rules: rulesToSave(draft.rules), events: events.value() });
  const current = () => ({ document: whole(), kinds: events.kinds(), fileName: fileName.value, file });

  /** A button's handler, which shows what `work` gives. A large grid takes a while. */
  const showing =
    (work) =>
    async ({ currentTarget: pressed }) => {
      pressed.disabled = true;
      fill(outcome, h("p.soft", "Playing the exercise…")).scrollIntoView({ block: "nearest" });
      const content = await work().catch((error) => h("p.bad.prose", { role: "alert" }, error.message));
      pressed.disabled = false;
      fill(outcome, content).parentNode.scrollIntoView({ block: "nearest" });
    };

  /** Without a `version`, the file is replaced whatever it now holds. */
  async function save(version) {
    const [chosen, sent] = [fileName.value.trim() || fileName.placeholder, structuredClone(current())];
    const body = { document: sent.document, overwrite: chosen === file?.name, version };
    const saved = await send(`exercises/${encodeURIComponent(chosen)}`, body, "PUT").catch((error) => {
      if (error.status !== 409) throw error;
      dialog("Replace the changed file?", h("p", `${error.message} To keep both, save under another name.`), {
        action: ["Replace it", async () => fill(outcome, await save())],
      })
        .querySelector("button")
        .focus();
      throw new Error(`Not saved: ${error.message}`);
    });
    file = { name: chosen, version: saved.version };
    keeper.saved({ ...sent, file });
    const practice = async () => {
      const { token } = await send("desks", { exercise: chosen, mode: "solo", trainee: "solo" });
      open(`#token=${token}`, "_blank", "noopener");
    };
    return [
      h("p.good", `Saved as ${saved.path}. It is ready in the room.`),
      h(".row", button("Try it myself", practice)),
      warnings(saved.warnings),
      concerns(saved.concerns),
    ];
  }

  const chooser = select(
    [["", "A new exercise"], ...exercises.map((item) => [item.name, item.title])],
    name,
    { onchange: () => go("editor", chooser.value) },
  );
  const forms = [
    card("Events", events.element),
    card("The grid", gridFields(fields, draft, [...new Set([...grids, draft.case])]), remarks),
    card("If nobody acts", outcome),
    card("For the trainee", briefingFields(fields)),
  ];
  const keeper = draftKeeper(name, current, signal);
  main.className = "editor";
  fill(
    main,
    board.element,
    h(
      ".card.row.fields",
      field("Start from", chooser),
      field("Save under the name", fileName),
      button(
        "Preview",
        showing(async () => cascade(await send("cascade", { document: whole() }), draft.rules.restoration)),
      ),
      button(
        "Save",
        showing(() => save(file?.version)),
        "primary",
      ),
    ),
    h(".stack.forms", keeper.element, forms),
  );
  board.refresh();
}

function cascade(found, planned = false) {
  const steps = found.log.filter(({ kind }) => ["event", "trip", "unsettled"].includes(kind));
  return [
    concerns(found.concerns),
    damage(found, planned).element,
    h(
      "p",
      `A trainee may lose ${mw(found.tolerance_mw)} more than the ${planned ? "planner" : "best play"}.`,
    ),
    h(
      ".steps",
      table(
        [">Time", "Kind", "What"],
        steps.slice(0, MOST_STEPS).map((step) => [clock(step.time_s), step.kind, step.text]),
      ),
      steps.length > MOST_STEPS && h("p.soft", `and ${steps.length - MOST_STEPS} more steps`),
    ),
  ];
}

function gridFields({ bound, ticked, set }, draft, grids) {
  draft.conditions ??= {};
  const voltages = voltageFields({ bound }, draft);
  const [grid, report] = [select(grids), h(".stack", { hidden: true })];
  grid.addEventListener("change", () => (report.hidden = true));
  const upload = gridUpload(
    () => [...grid.options].map((option) => option.value),
    (added) => {
      grid.append(h("option", added.case));
      // What suited the last grid says nothing about this one.
      const blank = ["rating_scale", "units_out", "branches_out", ...OF_ONE_GRID, ...OF_ONE_RESTORATION].map(
        (key) => [`conditions.${key}`, ""],
      );
      set({ case: added.case, ...Object.fromEntries(blank) });
      const facts = [
        ["Read as", [added.read_as]],
        ["Left out:", added.left_out],
        ["Assumed:", added.assumed],
      ].filter(([, phrases]) => phrases.some(Boolean));
      fill(
        report,
        h("p.good", `${added.case}: ${added.description.replace(/, 0 scripted events$/, "")}.`),
        facts.map(([label, phrases]) => h("p", `${label} ${phrases.join("; ")}.`)),
      ).hidden = false;
      toast("The grid is uploaded.");
    },
  );
  return [
    h(".row.fields", bound("Grid", "case", text, grid), voltages.flow, upload.name),
    upload.elements,
    report,
    h(
      ".row.fields",
      bound("Rating scale", "conditions.rating_scale", amount),
      bound("Load scale", "conditions.load_scale", amount),
      bound("Units out", "conditions.units_out", list),
      bound("Branches out", "conditions.branches_out", list),
      bound("Dispatch", "conditions.dispatch", text, select(["case", "secure", "n-1"])),
    ),
    h(
      ".row.fields",
      bound("Unrated: × base flow", "conditions.derive_ratings", amount),
      bound("LTE: × rating", "conditions.lte_ratio", amount, h("input", { size: 8, placeholder: 1.2 })),
      bound("STE: × rating", "conditions.ste_ratio", amount, h("input", { size: 8, placeholder: 1.25 })),
    ),
    h(
      ".row.fields",
      bound("Trips above rating", "rules.allowable.long", time),
      bound("Above LTE", "rules.allowable.short", time),
      bound("Above STE", "rules.allowable.critical", time),
    ),
    voltages.others,
    islandFields({ bound, ticked }),
  ];
}

const briefingFields = ({ bound, ticked }) => [
  h(".row.fields", bound("Title", "exercise.title"), bound("Learning goal", "exercise.goal")),
  ticked("Show these two in an assessment", "exercise.title_in_assessment"),
  bound("Briefing", "exercise.briefing", text, h("textarea", { rows: 2 })),
  bound("Hints, one per line", "exercise.hints", lines, h("textarea", { rows: 2 })),
  h(
    ".row.fields",
    bound("Difficulty, 1 to 10", "exercise.difficulty", amount),
    bound("Duration", "exercise.duration", time),
    bound("Extra loss allowed, MW", "exercise.tolerance_mw", amount),
  ),
];
