// The desk: the trainee works it, and the trainer looks into it.

import { alarmPanel } from "./alarms.js";
import { contingencyPanel } from "./contingencies.js";
import { crewPanel } from "./crew.js";
import { follow, get, route, send } from "../shared/api.js";
import { briefingDialog, debriefDialog } from "../shared/debrief.js";
import { diagram } from "../diagram/diagram.js";
import { button, fill, h, reporting, setText, toast } from "../shared/dom.js";
import { brief, clock, mw } from "../shared/format.js";
import { frequencyGauge } from "./frequency_header.js";
import { islandPanel } from "./islands.js";
import { orderPanel } from "./orders.js";
import { reliefKeeper } from "./relief.js";
import { skipping } from "./skipping.js";
import { alarmSound } from "./sound.js";
import { scriptPanel, steering } from "./steering.js";
import { trendPanel } from "./trends.js";
import { voltageLosses } from "../shared/voltage_format.js";
import { nextAct } from "./voltage_header.js";

export async function deskPage({ main, role, signal }, name) {
  const path = `desks/${name}`;
  const setup = await get(`${path}/briefing`);
  if (signal.aborted) return;
  const trainer = role === "trainer";
  const desk = {
    path,
    setup,
    trainer,
    view: null,
    study: null,
    studyOrders: null,
    relief: null,
    render,
    works: !trainer && setup.mode !== "demonstration",
    steers: trainer || setup.mode === "solo",
    may: (act) => desk.works && (setup.crew?.you.may.includes(act) ?? true),
    post: (action, body) => send(`${path}/${action}`, body),
  };
  const relief = reliefKeeper(desk);
  const drawing = diagram(setup.grid, (kind, row) =>
    [relief, pad, trends].forEach((it) => it?.select(kind, row)),
  );
  const alarms = alarmPanel(desk, drawing);
  const skip = skipping(desk, desk.steers ? "" : "small");
  const islands = setup.grid.synchronism && islandPanel(desk, drawing.find, !desk.steers && skip?.element);
  const pad = desk.works ? orderPanel(desk, drawing.find) : null;
  const script = pad ? null : scriptPanel(desk);
  const controls = desk.steers ? steering(desk, skip?.element) : null;
  const trends = trendPanel(desk);
  const crew = setup.crew && crewPanel(desk);
  const outages = contingencyPanel(desk, drawing.find);
  const sound = alarmSound(desk, signal);
  const header = deskHeader(desk, sound.element);
  main.className = crew ? "desk crewed" : "desk";
  fill(
    main,
    drawing.element,
    h(".below", crew?.element, trends.element, outages.element),
    h(".stack.side", islands?.element, alarms.element, (pad ?? script).element),
  );
  document.querySelector(".bar").replaceWith(header.element, ...(controls ? [controls.element] : []));
  document.title = `DTESS: ${setup.title}`;

  function render() {
    if (!desk.view) return;
    const truth = trainer && desk.view.silenced ? "The trainee's alarms are silent" : "";
    drawing.update(
      desk.study ?? desk.view.picture,
      desk.study ? "Study mode: a preview, not the real grid" : truth,
      desk.study ? undefined : desk.view.voltages,
    );
    drawing.relieve(desk.relief);
    for (const part of [relief, header, islands, alarms, pad, script, controls, skip, crew, outages, sound])
      part?.update(desk.view);
  }

  let [connected, opened] = [false, null];
  const onView = reporting(async (view) => {
    const before = desk.view;
    // The next emergency of a series has a briefing of its own.
    if (before && view.series?.number !== before.series?.number)
      return void dispatchEvent(new HashChangeEvent("hashchange"));
    const fresh = !connected || view.record !== before?.record;
    [desk.view, connected] = [view, true];
    render();
    if (view.error && view.error !== before?.error) toast(view.error, "bad");
    if (view.status !== before?.status) {
      if (before?.status === "briefing" || before?.status === "finished") opened?.close();
      if (view.status === "briefing" && !trainer) opened = briefingDialog(desk);
      if (view.status === "finished") opened = await debriefDialog(desk);
    }
    await trends.update(view, fresh || view.time_s - before.time_s > 3 * Math.max(view.speed, 1));
  });
  follow(name, signal, onView, (closed) => {
    connected = false;
    header.say(closed ? "This desk is closed" : "Connection lost, trying again…");
  });
  const keys = {
    f: () => drawing.search.focus(),
    a: alarms.acknowledge,
    o: alarms.showWorst,
    w: drawing.showWhole,
    ...pad?.keys,
    ...skip?.keys,
  };
  addEventListener(
    "keydown",
    reporting((event) => {
      const typing = event.target.matches("input:not([type=number]), select, textarea");
      const busy =
        typing || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]");
      if (busy || !desk.view || !keys[event.key.toLowerCase()]) return null;
      event.preventDefault();
      return keys[event.key.toLowerCase()]();
    }),
    { signal },
  );
}

function deskHeader(desk, sound) {
  const { setup } = desk;
  const [time, status] = [h("span.clock"), h("span.tag", { role: "status" })];
  const gauges = [
    ["served_mw", "Served"],
    ["lost_mw", "Lost"],
    ["reserve_mw", "Reserve"],
  ].map(([key, label]) => {
    const value = h("b");
    return { key, value, element: h("span.gauge", `${label} `, value) };
  });
  // A narrow header cuts the end off, and a member must still see their role.
  const { you } = setup.crew ?? {};
  const [first, second] = you
    ? [`${you.role.replace("_", " ")} ${you.person}`, setup.title]
    : [setup.title, setup.trainee];
  const debrief = button("Debrief", () => debriefDialog(desk), "small", { hidden: true });
  const next = setup.grid.ac && nextAct();
  const frequency = setup.grid.frequency && frequencyGauge(setup.grid.frequency);
  const element = h(
    "header.bar",
    desk.trainer ? h("a", { href: route("room") }, "← Room") : h("b", "DTESS"),
    h("span.title", h("b", first), ` · ${second} · ${setup.mode}`),
    next?.element,
    gauges.map((gauge) => gauge.element),
    frequency?.element,
    time,
    h("span.gauge", `of ${clock(setup.duration_s)}`),
    status,
    sound,
    button("Briefing", () => briefingDialog(desk), "small"),
    debrief,
  );

  function update(view) {
    setText(time, clock(view.time_s));
    setText(
      status,
      { briefing: "not started", running: `running ${view.speed}×` }[view.status] ?? view.status,
    );
    for (const { key, value } of gauges) setText(value, mw(view.picture[key]));
    const islands = view.picture.island_reserves_mw;
    // The table of islands has their reserves, and the header needs the room.
    if (view.picture.islands)
      gauges[2].element.hidden = islands.length !== 1 || (frequency && innerWidth <= 1600);
    else if (islands.length > 1)
      setText(gauges[2].value, `${islands.slice(0, 4).map(brief).join(" | ")} MW by island`);
    const causes = voltageLosses(view.picture);
    if (causes) setText(gauges[1].value, `${mw(view.picture.lost_mw)} (${causes})`);
    for (const part of [next, frequency]) part?.update(view);
    gauges[1].element.classList.toggle("bad", view.picture.lost_mw > 0.005);
    debrief.hidden = view.status !== "finished";
  }

  return { element, update, say: (text) => setText(status, text) };
}
