// The view of a branch's neighborhood: its heading, its remedies, and its sheet.

import { button, fill, h, refill, setText } from "../shared/dom.js";
import { BANDS, MARKS, brief, loading } from "../shared/format.js";
import { branchName, busName } from "../shared/names.js";
import { powersText } from "../shared/voltage_format.js";
import { beyondText, neighborhoodPlan } from "./neighborhood.js";
import { harmText, remedyTags, remedyText } from "./remedies.js";
import { sheet } from "./sheet.js";
import { loadingOf } from "./symbols.js";

const HEADING_PX = 54;

/** `size` is the room that it has. `onClick` gets a kind and a row. */
export function closeup(map, branch, size, onClick, onLeave) {
  const { grid } = map;
  const [title, state, helpers, holder] = [h("b.cut"), h("b"), h(".helpers"), h(".holder")];
  const leave = button("Whole grid", onLeave, "small");
  const element = h(".closeup", h(".heading", title, state, h("span.grow"), leave), helpers, holder);
  const room = { width: size.width, height: size.height - HEADING_PX };
  let [plan, drawing, informed] = [null, null, false];
  setText(title, (title.title = `Branch ${branchName(grid, branch)}`));

  function helper(remedy) {
    const { bus, unit, verb } = remedy;
    const what = unit == null ? `at ${busName(grid, bus)}` : `unit ${unit + 1} at ${busName(grid, bus)}`;
    const words = [
      h("b", remedyText(remedy)),
      remedy.worsens && h("span.bad", ` worsens ${remedy.worsens}:`),
      ` ${what}`,
    ];
    const title = [`${verb} ${what}`, harmText(remedy)].filter(Boolean).join("; ");
    return button(words, () => onClick({ kind: "bus", row: bus }), "small.cut", { title });
  }

  /** `found` holds the remedies. The plan is made once more when they are first known. */
  function update(picture, chosen, found, countdowns) {
    if (!plan || (found && !informed)) {
      plan = neighborhoodPlan(map, picture, branch, found, room);
      drawing = sheet(map, plan, onClick, onClick);
      fill(holder, drawing.element);
      informed = Boolean(found);
    }
    const beyondOf = (bus) => beyondText(map, plan, picture, bus);
    drawing.update({ picture, chosen, beyondOf, countdowns, inMw: true, tags: found && remedyTags(found) });
    const best = Object.values(found ?? {}).flatMap((list) => list.slice(0, 1));
    refill(
      helpers,
      best.map((it) => [it.bus, it.unit, it.worsens, remedyText(it)]),
      () => best.map(helper),
    );
    if (!picture) return;
    const [band, percent] = [BANDS[picture.band[branch]], loadingOf(picture, branch)];
    const unit = grid.ac ? "MVA" : "MW";
    const size = grid.ac
      ? powersText(picture, branch).replace(/ MVA$/, "")
      : brief(Math.abs(picture.flow_mw[branch]));
    const rated =
      percent == null ? ` ${unit}` : ` of ${brief(picture.rating_mw[branch])} ${unit}, ${loading(percent)}`;
    const flow = `${size}${rated} ${MARKS[band]}`;
    state.className = band;
    setText(state, picture.closed[branch] ? flow : "open");
    const others = picture.band.reduce((sum, it, row) => (it && !plan.at.branch[row] ? sum + 1 : sum), 0);
    setText(leave, others ? `Whole grid: ${others} more overloaded` : "Whole grid");
  }

  return { element, update, branch, sheet: () => drawing };
}
