// What a member can do about a proposal: study it, read it back, judge it, carry it out.

import { orderList } from "./sending.js";
import { button, dialog, field, h, setText } from "../shared/dom.js";

const MOST_TYPED = 8;

export function proposalActions(desk) {
  const { grid, mode } = desk.setup;
  const verdict = h("p.verdict", { role: "status" });
  let studied = null;
  const post = ({ number }, step, body) => desk.post(`proposals/${number}/${step}`, body);
  const isMyTurn = ({ needs, refusal }) =>
    (refusal ? ["propose"] : needs.length ? needs : ["carry_out"]).some(desk.may);

  /** A refusal stays in the dialog, beside what it is about. */
  function ask(title, content, label, act) {
    const refusal = h("p.bad", { role: "alert" });
    const trying = () =>
      act().catch((error) => {
        setText(refusal, error.status ? `Refused: ${error.message}` : "No answer. Try again.");
        throw Object.assign(error, { shown: true });
      });
    dialog(title, [content, refusal], { action: [label, trying] });
  }

  /** The figure that matters is typed again: the MW or pu, or for switching the number. */
  function readBack(proposal) {
    const rows = proposal.orders.map((order, k) => {
      const [verb, object] = order.kind.split("_");
      const noun = verb === "agc" ? verb : verb === "start" || verb === "stop" ? "start" : object;
      const key = { unit: "mw", load: "mw", voltage: "pu", tap: "pu" }[noun] ?? "target";
      const label = {
        unit: `Unit ${order.target} to, MW`,
        load: `To ${verb} at bus ${order.target}, MW`,
        start: `Unit to ${verb}`,
        agc: `AGC ${object} in the island of bus`,
        branch: `Branch to ${verb}`,
        shunt: `Shunt to ${verb}`,
        voltage: `Voltage of unit ${order.target} to, pu`,
        tap: `Tap of branch ${order.target} to`,
      }[noun];
      const value = k < MOST_TYPED ? null : order[key];
      const input = h("input", { type: "number", step: key === "target" ? 1 : "any", required: true, value });
      return { element: field(label, input), heard: () => ({ ...order, [key]: input.valueAsNumber }) };
    });
    const fields = h(
      ".row.fields",
      rows.map((row) => row.element),
    );
    ask(`Read back No. ${proposal.number}`, [orderList(proposal.orders, grid), fields], "Read back", () =>
      post(proposal, "read-back", { orders: rows.map((row) => row.heard()) }),
    );
  }

  function reject(proposal) {
    const reason = h("input", { maxlength: 500, placeholder: "Optional" });
    ask(
      `Reject No. ${proposal.number}?`,
      [orderList(proposal.orders, grid), field("Reason", reason)],
      "Reject",
      () => post(proposal, "reject", { reason: reason.value }),
    );
  }

  const confirming = (label, step) => (proposal) =>
    ask(`${label} No. ${proposal.number}?`, orderList(proposal.orders, grid), label, () =>
      post(proposal, step),
    );

  function leaveStudy() {
    if (desk.study === studied?.picture) desk.study = desk.studyOrders = null;
    studied = null;
    setText(verdict, "");
  }

  async function preview({ number, orders }) {
    const again = studied?.number === number;
    leaveStudy();
    if (!again) {
      const { picture, secure, verdict: text } = await desk.post("preview", { orders });
      studied = { number, picture, premises: premises(desk.view) };
      Object.assign(desk, { study: picture, studyOrders: orders });
      verdict.className = `verdict ${secure ? "good" : "bad"}`;
      setText(verdict, `No. ${number}: ${text}`);
    }
    desk.render();
  }

  const premises = ({ record, alarms, log }) =>
    JSON.stringify([record, alarms.at(-1)?.id, log.findLast(({ kind }) => kind === "order")]);

  /** A preview holds only for an open proposal, and the grid that it was made on. */
  function update(view, open) {
    if (!studied) return;
    const stands = open.some(({ number }) => number === studied.number) && desk.study === studied.picture;
    if (stands && premises(view) === studied.premises) return;
    leaveStudy();
    queueMicrotask(desk.render);
  }

  function buttons(proposal) {
    const { needs, number, refusal } = proposal;
    const offered = [
      [desk.works && mode !== "assessment", studied?.number === number ? "Back to live" : "Study", preview],
      [desk.may("propose"), "Withdraw", (it) => post(it, "withdraw")],
      [desk.may("approve"), "Reject…", reject],
      [desk.may("approve") && needs.includes("approve"), "Approve…", confirming("Approve", "approve"), true],
      [desk.may("read_back") && needs.includes("read_back"), "Read back…", readBack, true],
      [desk.may("carry_out") && !needs.length, "Carry out…", confirming("Carry out", "carry-out"), true],
    ];
    return offered
      .filter(([shown, , , main]) => shown && !(main && refusal))
      .map(([, label, act, main]) => button(label, () => act(proposal), main ? "small.primary" : "small"));
  }

  return { buttons, isMyTurn, update, verdict, previewed: () => studied?.number };
}
