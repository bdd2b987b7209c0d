// Confirming a draft: as orders, or in a crew as a proposal.

import { dialog, h, setText, toast } from "../shared/dom.js";
import { mw, orderText } from "../shared/format.js";

/** As `Crew` has it on the server: shedding, and every order without an amount. */
const isDrastic = ({ kind }) => !kind.startsWith("set_") && kind !== "restore_load";

export function orderSending(desk) {
  const { crew, grid } = desk.setup;

  function verbFor(orders) {
    if (!crew) return "Send";
    const approved = crew.approval === "all" || (crew.approval === "drastic" && orders.some(isDrastic));
    return approved || crew.members.some(({ role }) => role === "action_taker") ? "Propose" : "Send";
  }

  function confirm(orders, done) {
    const verb = verbFor(orders);
    // The key stays the same when the button is pressed again, so a lost answer cannot double the orders.
    const key = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const refusal = h("p.bad", { role: "alert" });

    async function send() {
      await desk.post(verb === "Send" ? "orders" : "proposals", { orders, key }).catch((error) => {
        const again = `No answer. ${verb} again: the orders act only once.`;
        setText(refusal, error.status ? `Refused: ${error.message}` : again);
        throw Object.assign(error, { shown: true });
      });
      done();
      toast(verb === "Send" ? "The orders are being carried out." : "The crew has your proposal.");
    }

    dialog(`${verb} these orders?`, [orderList(orders, grid), refusal], { action: [verb, send] });
  }

  const label = (orders) => `${verbFor(orders)}${orders.length ? ` ${orders.length}` : ""}…`;
  return { allowed: desk.may("propose"), confirm, label };
}

export function orderList(orders, grid) {
  const shed = orders.reduce((sum, order) => sum + (order.kind === "shed_load" ? order.mw : 0), 0);
  return [
    h(
      "ul",
      orders.map((order) => h("li", orderText(order, grid))),
    ),
    shed > 0 && h("p.bad", `This cuts ${mw(shed)} of load.`),
  ];
}
