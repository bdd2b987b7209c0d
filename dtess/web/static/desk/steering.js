// The trainer's controls at a desk. A solo trainee has those of the clock.

import { logLines } from "./alarms.js";
import { route } from "../shared/api.js";
import { button, dialog, field, h, refill, select, setText, toast } from "../shared/dom.js";
import { eventForm } from "../shared/event_form.js";
import { clock } from "../shared/format.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 30, 60];

/** `skip` is the button of an exercise that can last hours, which also has a higher speed. */
export function steering(desk, skip) {
  const speeds = skip ? [...SPEEDS, 120] : SPEEDS;
  const run = (speed) => desk.post("clock", { speed });
  const speed = select(
    speeds.map((value) => [value, `${value}×`]),
    1,
    { "aria-label": "Speed", onchange: () => desk.view.speed && run(Number(speed.value)) },
  );
  const toggle = button("Start", () => run(desk.view.speed ? 0 : Number(speed.value)), "primary");
  const whileOpen = [
    toggle,
    speed,
    button("Skip 1 min", () => desk.post("clock", { advance_s: 60 })),
    ...(desk.trainer
      ? [
          button("Inject…", () => inject(desk)),
          button("Snapshot…", () => snapshot(desk)),
          button("End…", () =>
            dialog("End the exercise?", h("p", "The rest is played at once, with no further orders."), {
              action: ["End", () => desk.post("finish")],
            }),
          ),
        ]
      : []),
  ];
  const review = h("a", { hidden: !desk.trainer }, "Review this attempt");
  const element = h(
    ".row.steering",
    whileOpen.toSpliced(3, 0, skip),
    button("Go back…", () => goBack(desk)),
    h("span.grow"),
    desk.trainer
      ? review
      : h(
          "a",
          { href: `#token=${sessionStorage.getItem("solo")}`, hidden: !sessionStorage.getItem("solo") },
          "Other exercises",
        ),
  );

  function update(view) {
    setText(toggle, { briefing: "Start", running: "Pause" }[view.status] ?? "Resume");
    if (speeds.includes(view.speed) && document.activeElement !== speed) speed.value = view.speed;
    for (const control of whileOpen) control.disabled = view.status === "finished";
    review.href = route("record", view.record);
  }

  return { element, update };
}

function inject(desk) {
  const { ac, restoration } = desk.setup.grid;
  const form = eventForm("trip_branch", {}, ac ? "ac" : "dc", restoration ? [] : ["black_out", "darken_bus"]);
  dialog("Inject an event now", h(".row.fields", form.elements), {
    action: ["Inject", () => desk.post("inject", form.value())],
    width: 600,
  });
}

function snapshot(desk) {
  const name = h("input", { maxlength: 80, placeholder: "Optional" });
  dialog("Take a snapshot", field("Name", name), {
    action: [
      "Take",
      async () => {
        await desk.post("snapshot", { name: name.value });
        toast("You will find it under Go back.");
      },
    ],
  });
}

function goBack(desk) {
  const last = Math.max(Math.min(desk.view.time_s, desk.setup.duration_s - 1), 0);
  const shown = h("b", clock(0));
  let target = { time_s: 0 };
  const aim = ({ time_s, snapshot, text }) => {
    target = { time_s, snapshot };
    slider.value = time_s;
    setText(shown, snapshot == null ? clock(time_s) : `the snapshot “${text}”`);
  };
  const slider = h("input", {
    type: "range",
    min: 0,
    max: last,
    step: "any",
    value: 0,
    oninput: () => aim({ time_s: Number(slider.valueAsNumber.toFixed(3)) }),
  });
  const steps = desk.view.log.filter(({ kind }) => ["order", "event", "inject"].includes(kind)).slice(-5);
  const moment = (step) =>
    h(
      ".line",
      h("time", clock(step.time_s)),
      ["order", "inject"].includes(step.kind) && "before",
      button(h("u", step.text), () => aim(step), "plain"),
    );
  dialog(
    "Go back and try again",
    [
      h("p.soft", "This attempt stays on record. A new one goes on from the moment that you choose, paused."),
      h("label", h("span", "Go back to ", shown), slider),
      h("div", [...(desk.view.snapshots ?? []), ...steps].map(moment)),
    ],
    { action: ["Go back", () => desk.post("retry", target)] },
  );
}

/** What is still to come, and all that has happened. */
export function scriptPanel(desk) {
  const [coming, log] = [h(".scrolls.countdowns"), h(".scrolls")];
  const element = [
    desk.trainer && h("section.card.stack", h("h2", "Still to come"), coming),
    h("section.card.stack.fills", h("h2", "Log"), log),
  ];
  const line = ({ time_s, when, text }) =>
    h(".line", h("time", time_s == null ? `when ${when}` : clock(time_s)), text);

  function update({ script = [], log: lines }) {
    refill(coming, script, () => (script.length ? script.map(line) : h("span.soft", "Nothing.")));
    refill(log, lines, () => logLines(lines));
  }

  return { element, update };
}
