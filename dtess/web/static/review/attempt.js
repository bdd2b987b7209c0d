// A recorded exercise: its replay, its decisions, and its path through the event tree.

import { get, report } from "../shared/api.js";
import { appraisalCard } from "./appraisal.js";
import { crewReport } from "../shared/crew_debrief.js";
import { damage, lessons, scorecard, verdict } from "../shared/debrief.js";
import { diagram } from "../diagram/diagram.js";
import { button, card, field, fill, h, select, setText, table } from "../shared/dom.js";
import { clock, mw, orderText } from "../shared/format.js";
import { frequencyChart } from "../shared/frequency_chart.js";
import { frequencies } from "../shared/island_format.js";
import { voltageLosses } from "../shared/voltage_format.js";
import { treePanel } from "./tree_page.js";

const STEPS = ["event", "inject", "trip", "order", "unsettled"];

export async function attemptView({ entry, result, grid, frames, frequency }, signal) {
  const frameAt = (time) => frames.findLast((frame) => frame.time_s <= time + 1e-3) ?? frames[0];
  const [drawing, losses, time, recent] = [diagram(grid), damage(result), h("b"), h("p.soft.verdict")];
  const lost = h("p.bad.verdict");
  const swings = frequency && frequencyChart(150, grid.frequency, true);
  const slider = h("input", {
    type: "range",
    min: 0,
    max: result.duration_s,
    step: 1,
    value: 0,
    "aria-label": "Time",
    oninput: () => show(slider.valueAsNumber),
  });

  function show(at) {
    slider.value = at;
    const last = result.log.findLast((line) => line.time_s <= at + 1e-3 && STEPS.includes(line.kind));
    drawing.update(frameAt(at));
    losses.draw(at);
    swings?.draw(frequency, at);
    setText(time, clock(at) + (frequency ? ` · ${frequencies(frameAt(at), grid.frequency)}` : ""));
    const causes = voltageLosses(frameAt(at));
    setText(lost, causes && `Lost, MW: ${causes}`);
    setText(
      recent,
      last
        ? `${clock(last.time_s)} ${last.person ? `${last.person}: ` : ""}${last.text}`
        : "Nothing has happened yet.",
    );
  }

  const jump = (at) => [show(at), drawing.element.scrollIntoView({ block: "nearest" })];
  const when = (at) => button(h("u", clock(at)), () => jump(at), "plain");
  const orders = (list) =>
    list.length > 6
      ? h(
          "details",
          h("summary", `${list.length} orders, shedding ${mw(shed(list))}`),
          list.map((order) => orderText(order, grid)).join("; "),
        )
      : list.map((order) => orderText(order, grid)).join("; ") || "nothing";
  const steps = result.log.filter((line) => STEPS.includes(line.kind));
  const given = steps.filter((line) => line.kind === "order");
  const actual = steps.map((line, k) => ({
    time_s: line.time_s,
    text: line.kind === "order" ? `${line.person || result.trainee}: ${line.text}` : line.text,
    picture: frameAt(line.time_s),
    loss_mw: frameAt(line.time_s).lost_mw,
    outcome: k === steps.length - 1 ? `${mw(result.achieved.final_loss_mw)} lost` : "",
  }));
  const [tree, crewed] = [h(".stack"), result.crew.length > 0];
  const by = (line) => (crewed ? [line.person || (line.by_trainer ? "The trainer" : "")] : []);
  const whom = crewed ? ["Who"] : [];

  async function showTree(operator) {
    const panel = await treePanel(entry.id, {
      operator,
      actual: actual.slice(actual[0]?.time_s === 0 && steps[0].kind === "event" ? 1 : 0),
      signal,
    });
    panel.element.classList.add("alone");
    fill(tree, panel.summary, panel.element);
  }

  const operators = report ? [] : (await get("operators")).map(({ name }) => name);
  show(steps[0]?.time_s ?? 0);
  await showTree("");
  return [
    card(
      null,
      verdict(result),
      !result.finished_at &&
        h("p.bad", "This attempt was not finished. It is judged as if no more orders had come."),
    ),
    appraisalCard(result),
    h(
      ".columns",
      h(".stack.replay", drawing.element, card(null, h(".row", time, slider), recent, lost)),
      h(
        ".stack",
        card("Scorecard", scorecard(result, jump)),
        card(null, losses.element, swings && [h("h3.soft", "Frequency, Hz"), swings.element]),
      ),
    ),
    crewed && card("The crew", crewReport(result, jump)),
    result.lessons.length > 0 &&
      card(result.scorecard.shares ? "What the planner did" : "What was right", lessons(result, grid)),
    card(
      "Decisions",
      result.choices.length
        ? table(
            [">When", ...whom, "What was done", "The best plan at that moment", ">The difference cost"],
            result.choices.map((choice) => [
              when(choice.time_s),
              ...by(result.log[choice.entry]),
              [orders(choice.done), choice.harmful && h("b.bad", " harmful")],
              orders(choice.best),
              mw(choice.cost_mw),
            ]),
          )
        : given.length
          ? table(
              [">When", ...whom, "What was done"],
              given.map((line) => [when(line.time_s), ...by(line), orders(line.orders)]),
            )
          : h("p.soft", "No orders were given."),
    ),
    h(
      "details.card",
      h("summary", `The whole log: ${result.log.length} entries`),
      table(
        [">#", ">When", ...whom, "Kind", "What"],
        result.log.slice(0, 2000).map((line, k) => [k, when(line.time_s), ...by(line), line.kind, line.text]),
      ),
    ),
    h(
      ".row.fields",
      h(
        ".grow",
        h("h2", "The attempt on the event tree"),
        h("p.soft", "Green marks the trainee's own steps, and the model's sequence that is most like them."),
      ),
      !report &&
        h(
          "div",
          field(
            "The tree of",
            select(operators, "operator-b", { onchange: ({ target }) => showTree(target.value) }),
          ),
        ),
    ),
    tree,
  ];
}

const shed = (orders) => orders.reduce((sum, order) => sum + (order.kind === "shed_load" ? order.mw : 0), 0);
