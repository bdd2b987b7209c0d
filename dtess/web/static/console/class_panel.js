// A class in the room: its desks, and the controls for all of them at once.

import { route, send } from "../shared/api.js";
import { latecomerDialog } from "./class_form.js";
import { button, dialog, fill, h, select, setText } from "../shared/dom.js";
import { eventForm } from "../shared/event_form.js";
import { linksDialog } from "./links.js";
import { deskGrid } from "./tiles.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 30, 60];

export function classPanel(first, refresh) {
  let [group, unfinished, away] = [first, 0, []];
  const [grid, counts] = [deskGrid(refresh, 0), h("span.soft")];
  const outcome = h(".outcome", { role: "status" });

  /** Say what was done, and why not at the other desks. */
  async function atAll(did, action, body, method) {
    const {
      done,
      failed,
      skipped = 0,
      between = 0,
    } = await send(`classes/${group.id}${action}`, body, method);
    const reasons = [...new Set(failed.map(({ error }) => error))];
    const at = (why) => failed.filter(({ error }) => error === why).map(({ trainee }) => trainee);
    if (action === "/inject" && !done && reasons.length === 1)
      throw Object.assign(new Error(reasons[0]), { expected: true });
    fill(
      outcome,
      h("span.soft", `${did} ${done} of ${done + failed.length + skipped + between} desks. `),
      skipped > 0 &&
        h("span.soft", `${action === "/finish" ? "Finished before" : "Not running"}: ${skipped}. `),
      between > 0 &&
        h(
          "span.soft",
          `Between emergencies: ${between}. They ${body.speed ? "can go on with “Next emergency”" : "wait for “Start all”"}. `,
        ),
      reasons.map((why) => h("span.bad", `Not at ${at(why).join("; ")}: ${why}. `)),
    );
    await refresh();
  }

  const speed = select(
    SPEEDS.map((value) => [value, `${value}×`]),
    1,
    {
      "aria-label": "Speed of all",
      onchange: () => atAll("Speed set for", "/clock", { speed: Number(speed.value), only_running: true }),
    },
  );
  const inject = () => {
    const form = eventForm();
    dialog("Inject an event at all desks now", h(".row.fields", form.elements), {
      action: ["Inject", () => atAll("Injected at", "/inject", form.value())],
      width: 600,
    });
  };
  const rest = group.series ? "Each desk's present emergency" : "The rest";
  const end = () =>
    dialog(
      "End the exercise at all desks?",
      [
        h("p", `${rest} is played at once, with no further orders.`),
        away.length > 0 &&
          h(
            "p.bad.prose",
            `Not at their desks: ${away.join("; ")}. A desk that shows no act is marked, and left out of the class's figures.`,
          ),
      ],
      { action: ["End all", () => atAll("Ended at", "/finish")] },
    );
  const close = () =>
    dialog(
      "Close all desks?",
      [
        h("p", "Their links stop working. The class and its results stay in Records."),
        unfinished > 0 &&
          h(
            "p.bad",
            `Not finished: ${unfinished}. They count as given up, and get no score unless you end them first.`,
          ),
      ],
      { action: ["Close all", () => atAll("Closed", "", {}, "DELETE")] },
    );
  const whileOpen = [
    button("Start all", () => atAll("Started", "/clock", { speed: Number(speed.value) }), "primary"),
    button("Pause all", () => atAll("Paused", "/clock", { speed: 0 })),
    speed,
    button("Inject into all…", inject),
    button("End all…", end),
  ];
  const element = h(
    "section.card.stack.class",
    { "aria-label": `Class ${group.name}` },
    h(".row", h("h2.prose", group.name), h("span.soft.grow", `${group.title} · ${group.mode}`), counts),
    h(
      ".row",
      whileOpen,
      h("span.grow"),
      button("Links…", () => linksDialog(group)),
      button("Add a latecomer…", () => latecomerDialog(group, refresh)),
      h("a.button", { href: route("class", group.id) }, "Results"),
      button("Close all…", close),
    ),
    grid.element,
    outcome,
  );

  /** A desk without a summary was finished before the server last started. */
  function update(now, summaries) {
    group = now;
    const over = { title: now.title, mode: now.mode, status: "finished", overloads: [] };
    const desks = now.desks.map((desk) => summaries.get(desk.desk) ?? { ...desk, ...over });
    const among = (wanted) => desks.filter(({ status }) => status === wanted).length;
    const joined = desks.filter(({ watchers }) => watchers).length;
    const stages = ["running", "paused", "finished"].filter(among).map((it) => `, ${among(it)} ${it}`);
    setText(counts, `${joined} of ${desks.length} joined${stages.join("")}`);
    away = desks.filter((it) => it.status !== "finished" && !it.watchers).map(({ trainee }) => trainee);
    unfinished = desks.length - among("finished");
    // A series goes on after an emergency, and only its summary says whether one is left.
    const goesOn = now.series && desks.some(({ series }) => !series || series.number < series.of);
    for (const control of whileOpen) control.disabled = !unfinished && !goesOn;
    const running = desks.filter((desk) => desk.speed);
    if (SPEEDS.includes(running[0]?.speed) && running.every((desk) => desk.speed === running[0].speed))
      if (document.activeElement !== speed) speed.value = running[0].speed;
    grid.update(desks);
  }

  return { element, update };
}
