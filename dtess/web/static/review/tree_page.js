// A tree with its figures, and the selected node beside it.

import { get, recorded, report, send } from "../shared/api.js";
import { diagram } from "../diagram/diagram.js";
import { button, card, figures, fill, h, table, toast } from "../shared/dom.js";
import { chance, clock, mw, number, orderText } from "../shared/format.js";
import { launch } from "../console/room.js";
import { islandFacts } from "./island_facts.js";
import { treeView } from "./tree.js";
import { voltageFacts } from "./voltage_facts.js";

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(([, value]) => value).map(([label, value]) => [h("dt", label), h("dd", value)]),
  );

const parts = (shares) =>
  Object.entries(shares)
    .filter(([, value]) => Math.abs(value) >= 0.05)
    .map(([cause, value]) => `${cause.replace("_", " ")} ${mw(value)}`)
    .join(", ");

/** `actual` holds a trainee's own steps, each with its picture, to lay over the tree. */
export async function treePanel(record, { event = "", operator = "", actual = [], signal }) {
  const [query, key, path] = [{ event, operator }, `${event}|${operator}`, `records/${record}`];
  const tree = await recorded(`tree|${key}`, `${path}/tree`, query);
  const grid = await recorded("grid", `${path}/grid`, query);
  const drawing = diagram(grid);
  const nodes = [
    ...tree.nodes,
    ...actual.map((step, k) => ({
      ...step,
      actual: true,
      probability: 0,
      risk_mw: 0,
      parent: k && tree.nodes.length + k - 1,
    })),
  ];
  const details = h("section.card.stack");
  let latest;

  async function onSelect(id) {
    latest = id;
    const node = nodes[id].actual
      ? nodes[id]
      : await recorded(`node|${key}|${id}`, `${path}/nodes/${id}`, query);
    if (id !== latest) return;
    drawing.update(node.picture, "", node.voltages);
    fill(
      details,
      h("h2", `${clock(node.time_s)} ${nodes[id].text}`),
      nodes[id].actual
        ? facts([["Lost", mw(node.loss_mw)], ...islandFacts(grid, node), ...voltageFacts(grid, node)])
        : [explained(node, nodes[id], grid), tools(id, node)],
    );
  }

  function tools(id, { loss_mw }) {
    if (report) return facts([["Note", tree.notes[id]]]);
    const [note, voltages] = [
      h(
        "textarea",
        { rows: 2, maxlength: 10000, placeholder: "A note on this node", "aria-label": "Note" },
        tree.notes[id],
      ),
      h(".stack"),
    ];
    note.addEventListener("change", () => saveNote().catch((error) => toast(error.message, "bad")));
    const saveNote = async () => {
      tree.notes[id] = (
        await send(`${path}/nodes/${id}/note?${new URLSearchParams(query)}`, { text: note.value }, "PUT")
      ).text;
      view.draw();
      toast("The note is saved.");
    };
    const check = async () => {
      fill(voltages, h("p.soft", "Solving…"));
      const found = await get(`${path}/nodes/${id}/ac`, query).finally(() => fill(voltages));
      const farthest = Object.entries(found.voltages_pu)
        .sort((a, b) => Math.abs(b[1] - 1) - Math.abs(a[1] - 1))
        .slice(0, 30);
      fill(
        voltages,
        h(found.converged ? "p" : "p.bad", found.verdict),
        found.converged &&
          h(
            "details",
            h("summary", "Voltages, the farthest from 1 first"),
            table(
              ["Bus", ">pu"],
              farthest.map(([bus, pu]) => [bus, number(pu, 3)]),
            ),
          ),
      );
    };
    const practice = () => launch("Practice from this node", { start: { record, node: id, ...query } });
    const restore = () =>
      launch("Restore from this node", { start: { record, node: id, ...query, restore: true } });
    return [
      h(
        ".row.tools",
        button("Practice from here…", practice, "primary"),
        loss_mw > 0.05 && button("Restore from here…", restore),
        !grid.ac && button("Check with AC flow", check),
        button("Save note", saveNote),
      ),
      voltages,
      note,
    ];
  }

  const view = treeView(nodes, { notes: tree.notes, path: tree.path, onSelect, signal });
  await onSelect(0);
  const summary = card(
    null,
    figures([
      ["Operator", tree.operator],
      ["Expected loss", mw(tree.expected_loss_mw)],
      [`Avoidable, by ${tree.emergency_dispatch} dispatch`, mw(tree.avoidable_loss_mw)],
      ["Chance of loss", chance(tree.loss_probability)],
      ["Worst", mw(tree.worst_loss_mw)],
      ...(tree.lowest_frequency_hz == null
        ? []
        : [["Lowest frequency", `${number(tree.lowest_frequency_hz, 2)} Hz`]]),
      ["Sequences", number(tree.sequences, 0)],
      ...(tree.expected_loss_upper_mw - tree.expected_loss_mw > 0.05
        ? [["With cut-offs, up to", mw(tree.expected_loss_upper_mw)]]
        : []),
    ]),
    parts(tree.avoidable_by_cause_mw) &&
      h("p.soft", `Avoidable by cause: ${parts(tree.avoidable_by_cause_mw)}`),
    tree.warnings.map((line) => h("p.soft", line)),
  );
  return {
    summary,
    element: h(".tree-page", view.element, h(".stack.node-panel", drawing.element, details)),
  };
}

function explained(node, { outcome }, grid) {
  const factors = Object.entries(node.factors).map(
    ([name, value]) => `${name.replace("_", " ")} ${number(value, 2)}`,
  );
  const cost =
    Math.abs(node.avoidable_loss_mw) >= 0.05 &&
    `${mw(node.avoidable_loss_mw)} (${parts(
      node.cause === "time"
        ? { time: node.avoidable_loss_mw }
        : { time: node.delay_loss_mw, [node.cause]: node.avoidable_loss_mw - node.delay_loss_mw },
    )})`;
  return facts([
    ["Leaves", outcome || node.danger || (grid.ac ? "no overload or low voltage" : "no overload")],
    ["Lost", node.loss_mw > 1e-6 && parts(node.loss_by_cause_mw)],
    ...islandFacts(grid, node),
    ...voltageFacts(grid, node),
    ["Saw", node.seen],
    ["Decided", node.thought],
    [
      "Did",
      node.orders.length > 0 &&
        h(
          "details",
          { open: node.orders.length < 5 },
          h("summary", `${node.orders.length} orders`),
          node.orders.map((order) => orderText(order, grid)).join("\n"),
        ),
    ],
    ["Cost", cost],
    ["Factors", factors.join(", ")],
    [
      "Probability",
      [
        `${chance(node.branch_probability)} at this fork, ${chance(node.probability)} in all`,
        ...node.working,
      ].join("\n"),
    ],
  ]);
}
