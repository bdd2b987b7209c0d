// The editor's fields for an AC exercise.

import { h, select } from "../shared/dom.js";
import { numeric } from "../shared/event_form.js";
import { amount, list, text, time } from "./editor_fields.js";

/** The keys whose numbers mean nothing on another grid. */
export const OF_ONE_GRID = ["shunts", "shunts_in", "shunts_out", "unscaled_branches", "taps"];

/** The cable of RTS-79 carries so many Mvar that under AC a scaled rating would shed load. */
const CABLES = { rts79: "10" };

/** "7: 0.9 1.1 0.0125", for a branch's lowest and highest ratio and its step. */
const tapRanges = {
  read: (taps) =>
    Object.entries(taps)
      .map(([branch, { min, max, step }]) => `${branch}: ${min} ${max} ${step}`)
      .join(", "),
  write: (typed) =>
    Object.fromEntries(
      typed
        .split(/[,;，、；]/)
        .filter((part) => part.trim())
        .map((part) => {
          const [branch, min, max, ...step] = part
            .trim()
            .split(/[\s:：]+/)
            .map(numeric);
          return [branch, { min, max, step: step.length > 1 ? step.join(" ") : step[0] }];
        }),
    ),
};

/** "3: 50, 6: -100". A shunt that stays at its bus keeps the keys that the field does not show. */
function addedShunts(first = []) {
  function write(typed) {
    const left = [...first];
    return typed
      .split(/[,;，、；]/)
      .filter((part) => part.trim())
      .map((part) => {
        const [bus, ...size] = part.split(/[:：]/).map((it) => numeric(it.trim()));
        const at = left.findIndex((it) => it.bus === bus);
        return {
          ...(at < 0 ? {} : left.splice(at, 1)[0]),
          bus,
          mvar: size.length === 1 ? size[0] : part.trim(),
        };
      });
  }
  return { read: (shunts) => shunts.map(({ bus, mvar }) => `${bus}: ${mvar}`).join(", "), write };
}

/** `flow` is the choice, and `others` the fields that it shows. */
export function voltageFields({ bound }, draft) {
  const choice = select(["dc", "ac"]);
  const hinted = (placeholder) => h("input", { size: 8, placeholder });
  const flow = bound("Flow", "rules.flow", text, choice);
  const unscaled = hinted("branches");
  const others = h(
    ".stack",
    h(
      ".row.fields",
      bound("Band from, pu", "rules.voltage.low_pu", amount, hinted("the grid's")),
      bound("Band to, pu", "rules.voltage.high_pu", amount, hinted("the grid's")),
      bound("Time below it", "rules.voltage.allowable", time, hinted("15min")),
      bound("Relays below, pu", "rules.voltage.relay_pu", amount, hinted(0.9)),
    ),
    h(
      ".row.fields",
      bound(
        "Added shunts",
        "conditions.shunts",
        addedShunts(draft.conditions.shunts),
        hinted("bus: Mvar, …"),
      ),
      bound("Shunts in", "conditions.shunts_in", list),
      bound("Shunts out", "conditions.shunts_out", list),
      bound("Not scaled", "conditions.unscaled_branches", list, unscaled),
    ),
    h(
      ".row.fields",
      bound("Tap ranges", "conditions.taps", tapRanges, hinted("branch: lowest highest step, …")),
    ),
  );
  const show = () => (others.hidden = choice.value !== "ac");
  let suggested = false;
  choice.addEventListener("change", show);
  choice.addEventListener("input", () => {
    const cable = CABLES[draft.case];
    if (suggested && unscaled.value === cable) [unscaled.value, suggested] = ["", false];
    else if (choice.value === "ac" && cable && draft.conditions.rating_scale < 1 && !unscaled.value)
      [unscaled.value, suggested] = [cable, true];
    unscaled.dispatchEvent(new Event("input"));
  });
  show();
  return { flow, others };
}

const TABLES = ["voltage", "frequency_control", "restart"];

/** The rules for a file, which gets none of these tables empty. */
export const rulesToSave = (rules) =>
  Object.fromEntries(
    Object.entries(rules).filter(([key, value]) => !TABLES.includes(key) || Object.keys(value).length),
  );
