// Handing out the links of a desk or of a class.

import { download, get, route } from "../shared/api.js";
import { ROLES } from "./crew_form.js";
import { button, dialog, fill, h, toast } from "../shared/dom.js";

const seatsOf = ({ trainee, link, crew }) => (crew.length ? crew : [{ person: trainee, link }]);

/** A page without TLS has no clipboard, and there the selection is copied. */
async function copy(input, done) {
  input.select();
  const copied = await (navigator.clipboard?.writeText(input.value) ?? Promise.reject()).then(
    () => true,
    () => document.execCommand("copy"),
  );
  toast(copied ? done : "It is selected. Press Ctrl+C to copy it.");
}

export function joinLink(link, whose = "") {
  const input = h("input.grow", {
    value: link,
    readonly: true,
    "aria-label": `Join link${whose && ` of ${whose}`}`,
    onfocus: () => input.select(),
  });
  return h(
    ".row",
    input,
    button("Copy link", () => copy(input, "The link is copied.")),
  );
}

export function linksDialog(group) {
  const seats = group.desks.flatMap(seatsOf);
  const line = ({ person, role, link }) => `${person}${role ? ` (${ROLES[role]})` : ""}: ${link}`;
  const text = h(
    "textarea.links",
    { readonly: true, rows: Math.min(seats.length + 1, 14), wrap: "off", "aria-label": "All links" },
    seats.map(line).join("\n"),
  );
  dialog(
    `Links of ${group.name}`,
    [
      h("p.soft", "Whoever has a link works that desk under its name, so give each person only their own."),
      text,
    ],
    {
      width: 900,
      close: "Close",
      extra: [
        button("Copy all", () => copy(text, "The links are copied.")),
        h("a.button", { href: route("links", group.id) }, "Sheet to print"),
        button("CSV", () => download(`${group.name} links.csv`, `classes/${group.id}/links`)),
      ],
    },
  );
  text.setSelectionRange(0, 0);
  text.scrollTo(0, 0);
}

/** A slip for each person. It leaves out the exercise's title, which an assessment hides. */
export async function linksPage({ main }, id) {
  const group = await get(`classes/${id}`);
  const slips = (desk) =>
    seatsOf(desk).map(({ person, role, link }) =>
      h(
        ".slip",
        h(".row", h("b.grow", person), h("span.soft", group.name)),
        role && h("p", `${ROLES[role]} in the crew ${desk.trainee}`),
        h("code", link),
      ),
    );
  fill(
    main,
    h(
      ".row.tools",
      h("h1", `Links of ${group.name}`),
      h("span.soft.grow", group.open ? "Cut along the dashes." : "This class is closed."),
      button("Print", () => print(), "primary"),
    ),
    h(".slips", group.desks.map(slips)),
  );
}
