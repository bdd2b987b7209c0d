// The editor's fields for an AC exercise.

import { h, select } from "../shared/dom.js";
import { numeric } from "../shared/event_form.js";
import { amount, list, text, time } from "./editor_fields.js";

/** The keys whose numbers mean nothing on another grid. */
export const OF_ONE_GRID = ["shunts", "shunts_in", "shunts_out", "unscaled_branches"];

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
      bound("Not scaled", "conditions.unscaled_branches", list, hinted("branches")),
    ),
  );
  const show = () => (others.hidden = choice.value !== "ac");
  choice.addEventListener("change", show);
  show();
  return { flow, others };
}

/** The rules for a file, which gets no empty table of voltages. */
export const rulesToSave = ({ voltage = {}, ...others }) =>
  Object.keys(voltage).length ? { ...others, voltage } : others;
