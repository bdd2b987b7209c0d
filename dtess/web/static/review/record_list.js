// The list of records and of classes.

import { get, go, route } from "../shared/api.js";
import { button, card, field, fill, h, select, table } from "../shared/dom.js";
import { date, mw, number } from "../shared/format.js";

const [MOST_ROWS, LATEST_CLASSES] = [300, 3];

const who = ({ person, crew }) => person || crew.join(" + ");

export async function recordsPage({ main }) {
  const [records, classes] = await Promise.all([get("records"), get("classes")]);
  const [picked, list, groups] = [new Set(), h("section.card"), h("div")];
  const search = h("input", {
    type: "search",
    placeholder: "Study, person, class, operator or id",
    oninput: show,
  });
  const kind = select([["", "All"], "run", "sweep", "adequacy", "exercise", "samples", "class"], null, {
    onchange: show,
  });
  const since = h("input", { type: "date", onchange: show });
  const compare = button(
    "Compare the two ticked",
    () => go("compare", ...[...picked].flatMap((id) => [id, "", ""])),
    "",
    { disabled: true },
  );
  const pick = (id) =>
    h("input", {
      type: "checkbox",
      checked: picked.has(id),
      "aria-label": `Compare ${id}`,
      onchange: () => {
        if (!picked.delete(id)) picked.add(id);
        compare.disabled = picked.size !== 2;
      },
    });
  for (const row of records)
    row.words = [row.id, row.study, who(row), ...Object.keys(row.expected_loss_mw)].join(" ").toLowerCase();
  for (const row of classes)
    Object.assign(row, { kind: "class", words: [row.id, row.name, row.title].join(" ").toLowerCase() });

  function show() {
    const words = search.value.toLowerCase().split(/\s+/);
    const from = since.value ? new Date(`${since.value}T00:00`).getTime() : 0;
    const fits = (row) =>
      words.every((word) => row.words.includes(word)) &&
      [row.kind, ""].includes(kind.value) &&
      (!from || Date.parse(row.created_at) >= from);
    const [found, taught] = [records.filter(fits), classes.filter(fits)];
    fill(groups, classCard(taught, kind.value ? MOST_ROWS : LATEST_CLASSES));
    groups.hidden = !taught.length;
    list.hidden = taught.length && !found.length;
    fill(
      list,
      found.length
        ? table(
            ["", "Record", "When", "Study", "Who", ">Load loss", ">Score", "Result", "Grade"],
            found.slice(0, MOST_ROWS).map((row) => [pick(row.id), ...cells(row)]),
          )
        : h(
            "p.soft",
            records.length
              ? "No record fits."
              : "There are no records yet. Exercises appear here, as do the results of dtess run and dtess sweep.",
          ),
      found.length > MOST_ROWS &&
        h("p.soft", `${found.length - MOST_ROWS} older records fit too; narrow the search.`),
    );
  }

  fill(
    main,
    h(".card.row.fields", field("Search", search), field("Kind", kind), field("Since", since), compare),
    groups,
    list,
  );
  show();
}

function cells(row) {
  const losses = Object.entries(row.expected_loss_mw);
  const stage = row.taken_back ? "taken back" : row.status === "left" ? "given up" : "not finished";
  const grade = ({ person, grade: given, signed_by }) =>
    h("div", row.crew.length > 0 && `${person}: `, given, signed_by && h("span.good", " signed"));
  return [
    h("a", { href: route("record", row.id) }, row.id),
    date(row.created_at),
    row.study,
    who(row)
      ? [who(row), row.crew.length > 0 && [" ", h("span.tag", "crew")]]
      : losses.map(([name]) => h("div", name)),
    losses.map(([, loss]) => h("div", mw(loss))),
    row.score != null && h("b", number(row.score, 0)),
    row.finished
      ? row.won != null && h(row.won ? "span.good" : "span.bad", row.won ? "won" : "not won")
      : h("span.soft", stage),
    row.appraisals.map(grade),
  ];
}

const classCard = (classes, most) =>
  card(
    null,
    table(
      ["Class", "When", "Exercise", "Mode", ">Desks", ""],
      classes
        .slice(0, most)
        .map((it) => [
          h("a", { href: route("class", it.id) }, it.name),
          date(it.created_at),
          it.title,
          it.mode,
          it.size,
          it.open && h("span.tag", "in the room"),
        ]),
    ),
    classes.length > most &&
      h("p.soft", `Older classes: ${classes.length - most}. Search, or choose the kind “class”.`),
  );
