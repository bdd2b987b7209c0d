// The countdown of each overloaded branch and each bus outside its band, and the alarm list.

import { branchName, hasNames, stationsOf } from "../shared/names.js";
import { button, h, refill, setText } from "../shared/dom.js";
import { MARKS, clock, loading } from "../shared/format.js";
import { voltageCountdown } from "./voltage_countdowns.js";

const MOST_COUNTDOWNS = 50;

export function alarmPanel(desk, { find, examine }) {
  const { grid } = desk.setup;
  const [countdowns, list, count] = [
    h(".scrolls.countdowns"),
    h(".scrolls.alarms", { role: "log" }),
    h("span.bad"),
  ];
  list.classList.toggle("named", hasNames(grid));
  const heading = h("h2");
  const more = button("", turnPage, "small", { hidden: true });
  countdowns.addEventListener("scroll", countHidden);
  const acknowledge = (alarms) =>
    desk.may("acknowledge") && desk.view.unacknowledged && desk.post("acknowledge", { alarms });
  const everything = button("Acknowledge all", () => acknowledge(), "small", {
    hidden: !desk.may("acknowledge"),
  });
  const element = [
    h("section.card.stack", h(".row", heading, h("span.grow"), more), countdowns),
    h("section.card.stack", h(".row", h("h2", "Alarms"), h("b.grow", count), everything), list),
  ];

  function below() {
    const { bottom } = countdowns.getBoundingClientRect();
    return [...countdowns.children].filter((row) => row.getBoundingClientRect().bottom > bottom + 4);
  }

  function countHidden() {
    const count = countdowns.children.length > 1 ? below().length : 0;
    more.hidden = !count && !countdowns.scrollTop;
    setText(more, count ? `${count} more ↓` : "To the top ↑");
  }

  function turnPage() {
    const next = below()[0] ?? countdowns.firstChild;
    countdowns.scrollTop += next.getBoundingClientRect().top - countdowns.getBoundingClientRect().top;
  }

  const countdown = ({ kind, stations, show }) =>
    button([h("span.grow"), h("b"), stations && h("small.cut", stations)], show, `countdown.${kind}`);

  function ofBranch({ branch, band, loading_percent, trips_in_s, clearing }) {
    const stations = stationsOf(grid, { kind: "open_branch", target: branch });
    return {
      key: `branch ${branch}`,
      kind: band,
      stations,
      what: `${MARKS[band]} Branch ${stations ? branch : branchName(grid, branch - 1)} at ${loading(loading_percent)}`,
      left: clearing ? "clearing" : trips_in_s == null ? "does not trip" : `trips in ${clock(trips_in_s)}`,
      due_s: trips_in_s,
      show: () => examine(branch - 1),
    };
  }

  /** The most urgent first. */
  const troubles = ({ overloads, voltages = [] }, most = Infinity) =>
    [
      ...overloads.slice(0, most).map(ofBranch),
      ...voltages.map((it) => voltageCountdown(grid, it, find)),
    ].sort((a, b) => (a.due_s ?? Number.MAX_VALUE) - (b.due_s ?? Number.MAX_VALUE));

  const alarm = ({ id, time_s, text, element: about, new: isNew }) =>
    h(
      `.line.${isNew ? "new" : "old"}`,
      h("time", clock(time_s)),
      about ? button(text, () => find(about), "plain.grow", { tabindex: -1 }) : h("span.grow", text),
      isNew && desk.may("acknowledge") && button("Ack", () => acknowledge([id]), "small", { tabindex: -1 }),
    );

  function update(view) {
    const { overloads, voltage_count: outside = 0, alarms, unacknowledged, status } = view;
    const listed = troubles(view, MOST_COUNTDOWNS);
    refill(
      countdowns,
      listed.map(({ key, kind }) => [key, kind]),
      () => (listed.length ? listed.map(countdown) : h("span.soft", "None reported.")),
    );
    listed.forEach(({ what, left }, k) =>
      [what, left].forEach((text, column) => setText(countdowns.children[k].children[column], text)),
    );
    countHidden();
    refill(list, alarms, () => (alarms.length ? alarms.toReversed().map(alarm) : h("span.soft", "None.")));
    const [title, total] = [grid.ac ? "Overloads and voltages" : "Overloads", overloads.length + outside];
    setText(heading, total > 1 ? `${title}: ${total}` : title);
    setText(count, unacknowledged ? `${unacknowledged} new` : "");
    everything.disabled = !unacknowledged || status === "finished";
  }

  let [worst, examined] = [null, null];

  /** The worst trouble, and while that stays the worst, each time the next. */
  function showWorst() {
    const all = troubles(desk.view);
    const keys = all.map(({ key }) => key);
    const next = all[(keys[0] === worst ? keys.indexOf(examined) + 1 : 0) % all.length];
    [worst, examined] = [keys[0], next?.key];
    next?.show();
  }

  return { element, update, showWorst, acknowledge: () => acknowledge() };
}

export const logLines = (log) =>
  log
    .toReversed()
    .map(({ time_s, kind, text, person }) =>
      h(
        ".line",
        h("time", clock(time_s)),
        h("span.grow", h("span.soft", `${person ? `${person}: ` : ""}${kind} `), text),
      ),
    );
