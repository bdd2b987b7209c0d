// Drafting, previewing, confirming and sending orders.

import { logLines } from "./alarms.js";
import { watcher } from "../shared/changes.js";
import { branchName, hasNames } from "../shared/names.js";
import { button, dialog, h, refill, setText } from "../shared/dom.js";
import { remedies } from "../diagram/remedies.js";
import { draftDip } from "./draft_dip.js";
import { islandTables } from "./island_tables.js";
import { orderPad } from "./order_pad.js";
import { orderTables } from "./order_tables.js";
import { orderSending } from "./sending.js";
import { voltageTables } from "./voltage_tables.js";

/** Units that together take less than this share off an overload are of no use for it. */
const LEAST_SHARE = 0.25;

export function orderPanel(desk, find) {
  const { grid, mode } = desk.setup;
  const [draft, aided] = [new Map(), mode !== "assessment"];
  const choose = (row) => find(`bus ${grid.buses[row].bus}`);
  const usual = orderTables(grid);
  const dip = grid.synchronism && draftDip(desk, draft, aided);
  const tables = {
    ...usual,
    ...(dip && islandTables(grid, usual)),
    ...(grid.ac && voltageTables(grid, choose, () => desk.study)),
  };
  const state = { tab: grid.restoration ? "Starts" : "Units", bus: null, branch: null, version: 0 };
  const premisesChanged = watcher();
  // Whether a branch was selected, and the table that suits it is still to be chosen.
  let undecided = false;
  const sending = orderSending(desk);
  const pad = orderPad(draft, () => say(""));
  const names = hasNames(grid) || [...grid.units, ...grid.branches].some(({ name }) => name);
  pad.element.classList.toggle("named", names);
  const [log, verdict, about] = [h(".scrolls"), h("p.verdict", { role: "status" }), h("p.soft.verdict.cut")];
  const filter = h("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter the rows",
    oninput: () => show(state.tab),
  });
  const tabs = [...Object.keys(tables), "Log"].map((name) => button(name, () => show(name)));
  const actions = [
    button("Clear", clear),
    button("Preview", preview, "", { hidden: !aided }),
    button("", confirm, "primary", { hidden: !sending.allowed }),
  ];
  const hint = button("Hint", askHint, "", { hidden: !aided });
  const finish = button("Finish…", () =>
    dialog(
      "Finish the exercise?",
      h(
        "p",
        "The rest is played at once, with no further orders. An overload that you leave will trip.",
        grid.ac && " At a voltage that you leave low, relays will shed load.",
        grid.restoration && " Load that is off stays off.",
      ),
      { action: ["Finish", () => desk.post("finish")] },
    ),
  );
  finish.hidden = !desk.may("finish");
  const onkeydown = (event) => {
    if (event.key !== "Enter" || event.target.type !== "number") return;
    event.preventDefault();
    confirm();
  };
  const element = h(
    `section.card.stack.fills.${grid.ac ? "ac" : ""}.${dip ? "dynamic" : ""}`,
    { onkeydown, "aria-label": "Orders" },
    h(".row.tabs", tabs, filter),
    about,
    pad.element,
    log,
    dip?.element,
    verdict,
    h(".row", finish, hint, h("span.grow"), actions),
  );

  function say(text, kind = "", study = null) {
    verdict.className = `verdict ${kind}`;
    setText(verdict, text);
    desk.study = study;
    desk.studyOrders = study && [...draft.values()];
    desk.render();
  }

  function show(tab) {
    state.tab = tab;
    desk.render();
    pad.toTop();
  }

  function clear() {
    draft.clear();
    state.version += 1;
    say("");
  }

  async function preview() {
    if (desk.study || !draft.size || !aided) return say("");
    const found = await desk.post("preview", { orders: [...draft.values()] }).catch((error) => {
      if (error.status !== 409) throw error;
      return { verdict: `Refused: ${error.message}` };
    });
    return say(found.verdict, found.secure ? "good" : "bad", found.picture);
  }

  async function askHint() {
    if (aided) say(`Hint: ${(await desk.post("hint")).hint}`);
  }

  function confirm() {
    if (draft.size && sending.allowed) sending.confirm([...draft.values()], clear);
  }

  function select(kind, row) {
    if (!desk.view) return;
    Object.assign(state, { bus: null, [kind]: row });
    undecided = kind === "branch";
    const units = kind === "bus" ? [...grid.units.keys()].filter((unit) => grid.units[unit].at === row) : [];
    const idle = units.length > 0 && units.every((unit) => desk.view.picture.output_mw[unit] == null);
    if (tables.Starts && units.length && (state.tab === "Starts" || (idle && state.tab !== "Loads")))
      show("Starts");
    else if (kind === "bus" && (desk.view.picture.voltage_band?.[row] || tables[state.tab]?.at)) {
      // The controls that help such a bus are seldom its own, so they go by their relief alone.
      if (aided && desk.view.picture.voltage_band[row] && state.tab !== "Loads") state.bus = null;
      show(state.tab === "Loads" || !desk.view.picture.voltage_band[row] ? state.tab : "Mvar");
    } else if (kind === "bus") show(state.tab !== "Loads" && units.length ? "Units" : "Loads");
    else
      show(aided && desk.view.picture.band[row] ? (state.tab === "Loads" ? "Loads" : "Units") : "Branches");
  }

  /** Unless the trainee is already at work on the units. */
  function onlySheddingHelps(picture, relief) {
    const { lower, raise, shed } = remedies(grid, picture, relief);
    const idle = state.tab === "Units" && !draft.size && !pad.element.contains(document.activeElement);
    const excess = Math.abs(picture.flow_mw[state.branch]) - picture.rating_mw[state.branch];
    const given = (moves) => moves.reduce((sum, move) => sum + move.relief * move.room, 0);
    // Units fall only as far as others can rise.
    const falling = new Set(lower.map(({ unit }) => unit));
    const headroom = picture.output_mw.reduce(
      (sum, output, row) =>
        output == null || falling.has(row) ? sum : sum + grid.units[row].max_mw - output,
      0,
    );
    const most = given(raise) + Math.min(given(lower), headroom);
    return idle && shed.length > 0 && most <= LEAST_SHARE * excess;
  }

  function update({ picture, log: lines, status, record, alarms }) {
    // A preview or a hint holds only for the grid that it was made on.
    if (
      premisesChanged(
        record,
        alarms.at(-1)?.id,
        picture.closed,
        // Cold load decays each minute, which should not take a hint away.
        picture.unit_state ? picture.missing_mw : picture.load_mw,
        picture.unit_state,
        picture.rating_mw,
        picture.set_pu,
        picture.shunt_on,
        picture.tap,
      ) &&
      verdict.textContent
    )
      return say(desk.study ? "The grid has changed. Preview again." : "");
    const { relief, question, bus } =
      desk.relief?.bus != null || desk.relief?.branch === state.branch ? desk.relief : {};
    if (relief && undecided && bus == null) {
      undecided = false;
      if (onlySheddingHelps(picture, relief)) return show("Loads");
    }
    const harmed = [...new Set(Object.values(relief?.worsens ?? {}).flatMap(Object.values))];
    const warning = harmed.length > 1 ? " ⚠ worsens another." : harmed.length ? ` ⚠ worsens ${harmed}.` : "";
    const spec = tables[state.tab];
    const live = status !== "finished" && (status !== "briefing" || mode === "solo");
    tabs.forEach((tab) => tab.setAttribute("aria-pressed", tab.textContent === state.tab));
    [pad.element.hidden, log.hidden] = [!spec, Boolean(spec)];
    const busOf = spec?.bus ?? spec?.at ?? spec?.home;
    const first = (row) => (busOf ? busOf(row) === state.bus : row === state.branch);
    const ranks = relief && (spec?.bus || (spec?.forVoltage && bus != null));
    if (spec)
      pad.update(spec, picture, {
        ...state,
        relief: ranks ? relief : null,
        study: desk.study,
        question,
        first,
        filter: filter.value.trim().toLowerCase(),
      });
    refill(log, lines, () => (lines.length ? logLines(lines) : h("span.soft", "No orders yet.")));
    setText(
      about,
      ranks && bus != null
        ? `Relief: pu at bus ${grid.buses[bus].bus} ${spec.bus ? "per 100 MW moved" : "from that order alone, roughly"}.`
        : ranks
          ? `Relief: ${grid.ac ? "MVA" : "MW"} off branch ${hasNames(grid) || warning ? state.branch + 1 : branchName(grid, state.branch)} per MW${warning ? "." : " moved."}${warning}`
          : (spec?.about ?? ""),
    );
    dip?.update(desk.view);
    if (dip) dip.element.hidden = Boolean(desk.study);
    setText(actions[2], sending.label([...draft.values()]));
    setText(actions[1], desk.study ? "Back to live" : "Preview");
    for (const action of actions) action.disabled = !draft.size || !live;
    hint.disabled = finish.disabled = !live;
  }

  const open = (tab) => () => [show(tab), pad.focus()];
  const keys = {
    u: open("Units"),
    l: open("Loads"),
    b: open("Branches"),
    ...(grid.restoration && { t: open("Starts") }),
    ...(grid.ac && { v: open("Buses"), m: open("Mvar") }),
    p: preview,
    s: confirm,
    c: clear,
    h: askHint,
  };
  return { element, update, select, keys };
}
