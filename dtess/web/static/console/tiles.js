// A desk as the room shows it: a whole tile, or a small one where there are many.

import { route, send } from "../shared/api.js";
import { ROLES } from "./crew_form.js";
import { button, dialog, h, refill, setText } from "../shared/dom.js";
import { MARKS, clock, loading, mw, number } from "../shared/format.js";
import { hz } from "../shared/island_format.js";
import { listedPu, sheddingIn, sideOf, timeLeft } from "../shared/voltage_format.js";
import { joinLink } from "./links.js";

function stage({ status, watchers, crew, time_s, series }) {
  if (status !== "briefing") {
    const time = status === "finished" ? "" : ` ${clock(time_s)}`;
    return `${status}${time}${series ? `, ${series.number} of ${series.of}` : ""}`;
  }
  if (crew.length) return `${crew.filter(({ joined }) => joined).length} of ${crew.length} joined`;
  return watchers ? "joined" : "not joined";
}

/** What matters most at the desk now, and the class that colors it. */
function news({ error, score, won, unattended, overloads: [first], voltages, next, parts }, brief) {
  if (error) return [error, "bad"];
  if (unattended) return ["No act at this desk", "soft"];
  if (score != null) return [`${won ? "Won" : "Not won"}, score ${number(score, 0)}`, won ? "good" : "bad"];
  if (won != null) return ["No score", "soft"];
  if (next?.what === "collapse") return [`Voltage collapse in ${clock(next.in_s)}`, "critical"];
  if (parts?.off_nominal && !first)
    return [`${brief ? "" : "Frequency "}${hz(parts.frequency_hz)} Hz`, "short"];
  const [bus] = voltages ?? [];
  if (bus && (!first || (sheddingIn(bus) ?? Infinity) < (first.trips_in_s ?? Infinity))) {
    const { mark, kind } = sideOf(bus);
    return [`${mark} ${brief ? "" : `Bus ${bus.bus} at `}${listedPu(bus)} pu, ${timeLeft(bus)}`, kind];
  }
  if (!first && (parts?.dead_buses || parts?.islands > 1)) return inParts(parts, brief);
  if (!first) return [voltages ? "Within all limits" : "No overload", "soft"];
  const what = `${MARKS[first.band]} ${brief ? "" : `Branch ${first.branch} at `}${loading(first.loading_percent)}`;
  const left = first.trips_in_s == null ? "" : `, trips in ${clock(first.trips_in_s)}`;
  return [what + (first.clearing ? ", clearing" : left), first.band];
}

function inParts({ islands, dead_buses: dead, starting }, brief) {
  const words = [
    islands ? dead && `${dead} ${dead > 1 ? "buses" : "bus"} dark` : "Blackout",
    islands > 1 && `${islands} islands`,
    starting && !(brief && islands > 1) && `${starting} starting`,
  ];
  return [words.filter(Boolean).join(", "), islands ? "long" : "critical"];
}

function tile(desk, refresh) {
  let now = desk;
  const path = `desks/${desk.desk}`;
  const [status, about, facts, worst] = [h("span.tag"), h("p.soft.prose"), h("p"), h("p")];
  const present = desk.crew.map(() => h("span.soft"));
  const toggle = button(
    "Start",
    () => send(`${path}/clock`, { speed: now.speed ? 0 : 1 }).then(refresh),
    "primary",
  );
  const close = () =>
    dialog("Close this desk?", h("p", "Its record is kept, and its link stops working."), {
      action: [
        "Close desk",
        async () => {
          await send(path, {}, "DELETE");
          element.closest("dialog")?.close();
          await refresh();
        },
      ],
    });
  const member = ({ person, role, link }, k) =>
    h(
      "div",
      h(".row", h("span.grow", `${ROLES[role]}: `, h("b", person)), present[k]),
      joinLink(link, person),
    );
  const element = h(
    "section.card.stack",
    { "aria-label": `Desk of ${desk.trainee}` },
    h(".row", h("h2.grow", desk.trainee), status),
    about,
    facts,
    worst,
    desk.crew.length ? desk.crew.map(member) : joinLink(desk.link),
    h(
      ".row",
      toggle,
      h("a.button", { href: route("desk", desk.desk) }, "Look in"),
      h("span.grow"),
      button("Close…", close),
    ),
  );

  function update(summary) {
    now = summary;
    const [text, kind] = news(now);
    setText(about, `${now.title} · ${now.mode}`);
    setText(status, stage(now));
    setText(toggle, { briefing: "Start", running: "Pause" }[now.status] ?? "Resume");
    toggle.hidden = now.status === "finished";
    setText(facts, now.lost_mw == null ? "" : `${mw(now.lost_mw)} lost, ${now.unacknowledged} new alarms`);
    setText(worst, text);
    worst.className = kind;
    now.crew.forEach(({ joined }, k) => setText(present[k], joined ? "joined" : "not joined"));
  }

  return { element, update };
}

function smallTile(desk, refresh) {
  let [now, whole] = [desk, null];
  const [status, lost, worst] = [h("span.grow"), h("span.bad"), h("p")];
  const more = () => {
    (whole = tile(now, refresh)).update(now);
    dialog("Desk", whole.element, { close: "Back" });
  };
  const element = h(
    "section.seat",
    { "aria-label": `Desk of ${desk.trainee}` },
    h(
      ".row",
      h("a.grow", { href: route("desk", desk.desk), title: `Look in on ${desk.trainee}` }, desk.trainee),
      button("…", more, "small", { "aria-label": `Link and controls of ${desk.trainee}` }),
    ),
    h(".row", status, lost),
    worst,
  );

  function update(summary) {
    now = summary;
    const [text, kind] = news(now, true);
    const absent = !now.watchers && ["running", "paused"].includes(now.status);
    setText(status, stage(now) + (absent ? ", away" : ""));
    status.classList.toggle("soft", !now.watchers);
    setText(lost, now.lost_mw > 0.05 ? `−${number(now.lost_mw, now.lost_mw < 10 ? 1 : 0)} MW` : "");
    setText(worst, (worst.title = text));
    element.dataset.state = kind;
    if (whole?.element.isConnected) whole.update(now);
  }

  return { element, update };
}

/** Tiles that stay in place from one update to the next. More than `most` are small. */
export function deskGrid(refresh, most) {
  const [element, tiles] = [h("div"), new Map()];

  function update(desks) {
    const small = desks.length > most;
    const key = (desk) => `${desk.desk} ${small}`;
    element.className = small ? "seats" : "tiles desks";
    element.classList.toggle(
      "crews",
      desks.some(({ crew }) => crew.length),
    );
    refill(element, desks.map(key), () =>
      desks.map((desk) => {
        if (!tiles.has(key(desk))) tiles.set(key(desk), (small ? smallTile : tile)(desk, refresh));
        return tiles.get(key(desk)).element;
      }),
    );
    for (const desk of desks) tiles.get(key(desk)).update(desk);
  }

  return { element, update };
}
