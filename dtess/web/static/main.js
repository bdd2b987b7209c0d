// Which page the address asks for.

import { get, report, route, takeToken } from "./shared/api.js";
import { classPage } from "./review/class_page.js";
import { deskPage } from "./desk/desk.js";
import { card, fill, h } from "./shared/dom.js";
import { editorPage } from "./console/editor.js";
import { linksPage } from "./console/links.js";
import { peoplePage, personPage } from "./review/people.js";
import { recordsPage } from "./review/record_list.js";
import { comparePage, recordPage } from "./review/records.js";
import { roomPage } from "./console/room.js";
import { soloPage } from "./console/solo.js";

const PAGES = {
  room: roomPage,
  links: linksPage,
  class: classPage,
  solo: soloPage,
  desk: deskPage,
  editor: editorPage,
  records: recordsPage,
  record: recordPage,
  compare: comparePage,
  people: peoplePage,
  person: personPage,
};
const MENU = [
  ["Room", "room", "links"],
  ["Exercises", "editor"],
  ["Records", "records", "record", "compare", "class"],
  ["People", "people", "person"],
];

let leaving = new AbortController();

function bar(role, page) {
  const link = ([label, ...pages]) =>
    h("a", { href: route(pages[0]), "aria-current": pages.includes(page) && "page" }, label);
  return h("nav.bar", h("b", "DTESS"), role === "trainer" && MENU.map(link));
}

async function visitor() {
  if (report) return { role: "reader" };
  if (takeToken()) return get("whoami");
  throw Object.assign(new Error("Open the whole link that you were given."), { expected: true });
}

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const main = h("main", h("p.soft", "Loading…"));
  try {
    const { role, desk } = await visitor();
    if (signal.aborted) return;
    let [page, ...parts] = location.hash.slice(2).split("/").map(decodeURIComponent);
    const home = { trainer: ["room"], solo: ["solo"], trainee: ["desk", desk], reader: report?.home }[role];
    if (!Object.hasOwn(PAGES, page) || (role !== "trainer" && page !== home[0])) [page, ...parts] = home;
    fill(document.body, bar(role, page), main);
    document.title = `DTESS: ${page}`;
    await PAGES[page]({ main, role, signal }, ...parts);
  } catch (error) {
    if (!error.expected) console.error(error);
    if (!signal.aborted)
      fill(document.body, bar(), h("main", card("This page cannot be shown", h("p.prose", error.message))));
  }
}

// On paper nothing can be unfolded.
addEventListener("beforeprint", () =>
  document.querySelectorAll("td details").forEach((it) => (it.open = true)),
);
addEventListener("hashchange", show);
show();
