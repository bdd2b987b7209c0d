// Which next outage would overload the grid.

import { get, send } from "../shared/api.js";
import { button, h, refill, setText } from "../shared/dom.js";
import { clock, number } from "../shared/format.js";
import { outageRows, standingLine } from "./contingency_rows.js";
import { standingVoltages } from "./contingency_voltages.js";

const WHILE_RAMPING_MS = 2000;
const AFTER_A_FAULT_MS = 5000;
const TABS = { overloading: "Overloads", straining: "Voltages", cutting: "Load cut", swinging: "Frequency" };

const same = (one, other) => one === other || one.every((value, k) => value === other[k]);
const differ = (one, other, keys) => keys.some((key) => !same(one[key], other[key]));
const running = (values) => values.map((value) => value != null);

const swings = ({ islands = [] }) => `${islands.map((it) => [it.frequency_hz?.toFixed(2), it.agc])}`;

/** Whether something has tripped or was switched, as opposed to flows that drift. */
const switched = (one, other) =>
  differ(one, other, ["closed", "rating_mw", "set_pu", "shunt_on", "tap"]) ||
  ["output_mw", "link_mw"].some(
    (key) => one[key] !== other[key] && !same(running(one[key]), running(other[key])),
  );

export function contingencyPanel(desk, find) {
  const path = `${desk.path}/contingencies`;
  // `asked` is the grid of the last question, and `found` the answer that is on display.
  let [asked, found, fault, busy, timer, tab] = [null, null, "", false, null, "overloading"];
  let holds = false;
  const [title, asOf, list] = [h("h3"), h("span.soft.as-of"), h(".scrolls")];
  const { ac, frequency } = desk.setup.grid;
  const lists = Object.entries(TABS).filter(
    ([key]) => (key !== "straining" || ac) && (key !== "swinging" || frequency),
  );
  const tabs = lists.map(([key]) => button("", () => show((tab = key))));
  const allowed = h("input", {
    type: "checkbox",
    disabled: true,
    onchange: () =>
      send(path, { allowed: allowed.checked }, "PUT").catch((error) => {
        allowed.checked = desk.view.contingencies;
        throw error;
      }),
  });
  const strip = h(
    ".row.tabs",
    tabs,
    desk.trainer && h("label.switch", { title: "Whether the trainee has this panel" }, allowed, "Allowed"),
  );
  const element = h(
    "section.card.stack.contingencies",
    { "aria-label": "Next outage" },
    h(".row.heading", title, asOf),
    strip,
    list,
  );
  const isOn = () => desk.trainer || desk.view.contingencies;

  function update(view) {
    if (allowed.given !== view.contingencies) allowed.checked = allowed.given = view.contingencies;
    allowed.disabled = view.status === "finished";
    if (!isOn()) [asked, found, fault] = [null, null, ""];
    else if (!busy) consider(view);
    show();
  }

  function consider({ record, picture }) {
    const urgent =
      !asked ||
      asked.record !== record ||
      asked.orders !== desk.studyOrders ||
      switched(asked.picture, picture);
    holds = false;
    if (urgent) return void ask();
    // A preview holds for the moment at which it was made, as in the diagram.
    const drifted =
      !asked.orders &&
      (differ(asked.picture, picture, ["flow_mw", "output_mw", "load_mw"]) ||
        swings(asked.picture) !== swings(picture));
    holds = !drifted && !fault && found.current;
    if (holds) return;
    const wait = asked.at + (fault ? AFTER_A_FAULT_MS : WHILE_RAMPING_MS) - performance.now();
    if (wait <= 0) ask();
    else timer ??= setTimeout(again, wait);
  }

  function again() {
    timer = null;
    if (element.isConnected) update(desk.view);
  }

  async function ask() {
    const { record, picture } = desk.view;
    const question = (asked = { record, picture, orders: desk.studyOrders });
    busy = true;
    try {
      const { orders } = question;
      found = { ...(await (orders ? send(`${path}/preview`, { orders }) : get(path))), orders };
      fault = "";
    } catch (error) {
      if (!error.expected) console.error(error);
      [found, fault] = [null, error.message];
    }
    [question.at, busy] = [performance.now(), false];
    if (element.isConnected) update(desk.view);
  }

  function show() {
    // The figures of a preview must never pass for those of the real grid, nor the reverse.
    const shown = isOn() && found?.orders === desk.studyOrders ? found : null;
    const previewed = Boolean(desk.studyOrders) && isOn();
    setText(title, previewed ? "Next outage: preview" : "Next outage");
    setText(
      asOf,
      shown
        ? `${busy ? "updating… " : ""}as of ${clock(holds && !previewed ? desk.view.time_s : shown.time_s)}`
        : "",
    );
    element.classList.toggle("previewed", previewed);
    element.classList.toggle("off", !isOn());
    lists.forEach(([key, label], k) => {
      setText(tabs[k], shown?.[key] ? `${label} ${number(shown[`${key}_count`], 0)}` : label);
      tabs[k].setAttribute("aria-pressed", key === tab);
    });
    strip.hidden = !isOn();
    const off = desk.view.withheld ? "Off until the debrief." : "The trainer has turned this off.";
    const note = !isOn() ? off : fault || "Working…";
    if (list.shown === shown && list.tab === tab && shown) return;
    Object.assign(list, { shown, tab });
    refill(list, shown ? [tab, { ...shown, time_s: 0, current: 0 }] : note, () =>
      shown && !shown[tab]
        ? h("p.soft", "On a grid of this size the lists leave out what frequency relays would shed.")
        : shown
          ? [
              (tab === "straining" ? standingVoltages : standingLine)(shown, find),
              outageRows(desk.setup.grid, shown, tab, find),
            ]
          : h("p.soft", note),
    );
  }

  return { element, update };
}
