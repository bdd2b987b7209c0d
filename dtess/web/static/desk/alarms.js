// The countdown of each overloaded branch, and the alarm list.

import { branchName, hasNames, stationsOf } from "../shared/names.js";
import { button, h, refill, setText } from "../shared/dom.js";
import { MARKS, clock, loading } from "../shared/format.js";

const MOST_COUNTDOWNS = 50;

export function alarmPanel(desk, { find, examine }) {
  const [countdowns, list, count] = [
    h(".scrolls.countdowns"),
    h(".scrolls.alarms", { role: "log" }),
    h("span.bad"),
  ];
  list.classList.toggle("named", hasNames(desk.setup.grid));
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

  const stations = (branch) => stationsOf(desk.setup.grid, { kind: "open_branch", target: branch });
  const countdown = ({ branch, band }) =>
    button(
      [h("span.grow"), h("b"), stations(branch) && h("small.cut", stations(branch))],
      () => examine(branch - 1),
      `countdown.${band}`,
    );

  const alarm = ({ id, time_s, text, element: about, new: isNew }) =>
    h(
      `.line.${isNew ? "new" : "old"}`,
      h("time", clock(time_s)),
      about ? button(text, () => find(about), "plain.grow", { tabindex: -1 }) : h("span.grow", text),
      isNew && desk.may("acknowledge") && button("Ack", () => acknowledge([id]), "small", { tabindex: -1 }),
    );

  function update({ overloads: all, alarms, unacknowledged, status }) {
    const overloads = all.slice(0, MOST_COUNTDOWNS);
    refill(
      countdowns,
      overloads.map(({ branch, band }) => [branch, band]),
      () => (overloads.length ? overloads.map(countdown) : h("span.soft", "None reported.")),
    );
    overloads.forEach(({ branch, band, loading_percent, trips_in_s, clearing }, k) => {
      const [what, left] = countdowns.children[k].children;
      const name = stations(branch) ? branch : branchName(desk.setup.grid, branch - 1);
      setText(what, `${MARKS[band]} Branch ${name} at ${loading(loading_percent)}`);
      setText(
        left,
        clearing ? "clearing" : trips_in_s == null ? "does not trip" : `trips in ${clock(trips_in_s)}`,
      );
    });
    countHidden();
    refill(list, alarms, () => (alarms.length ? alarms.toReversed().map(alarm) : h("span.soft", "None.")));
    setText(heading, all.length > 1 ? `Overloads: ${all.length}` : "Overloads");
    setText(count, unacknowledged ? `${unacknowledged} new` : "");
    everything.disabled = !unacknowledged || status === "finished";
  }

  let [worst, examined] = [null, null];

  /** The worst overload, and while that stays the worst, each time the next. */
  function showWorst() {
    const branches = desk.view.overloads.map(({ branch }) => branch);
    const next = branches[0] === worst ? branches.indexOf(examined) + 1 : 0;
    [worst, examined] = [branches[0], branches[next % branches.length]];
    if (examined) examine(examined - 1);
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
