// A crew's panel: the open proposals, each with what this member can do about it, and the messages.

import { proposalActions } from "./proposal_actions.js";
import { h, refill, setText } from "../shared/dom.js";
import { clock, orderText } from "../shared/format.js";

const AWAITED = { read_back: "reading back", approve: "approval" };
const SPOKEN = ["message", "wrong read back", "rejection", "withdrawal", "order"];

export function crewPanel(desk) {
  const [list, talk, heading] = [h(".scrolls"), h(".scrolls", { role: "log" }), h("h2")];
  const actions = proposalActions(desk);
  const text = h("input.grow", { maxlength: 500, "aria-label": "Message", placeholder: "Message to all" });

  async function onsubmit(event) {
    event.preventDefault();
    const typed = text.value;
    if (!typed.trim()) return;
    await desk.post("messages", { text: typed });
    if (text.value === typed) text.value = "";
  }

  const send = h("button.small", "Say");
  const element = [
    h("section.card.stack.proposals", { "aria-label": "Proposals" }, heading, list),
    h("section.card.stack.talk", { "aria-label": "Messages" }, talk, h("form.row", { onsubmit }, text, send)),
  ];

  function proposal(it) {
    const awaited = it.needs.map((act) => AWAITED[act]).join(" and ");
    return h(
      `.proposal.${actions.isMyTurn(it) ? "mine" : ""}`,
      h(".row", h("b.grow", `No. ${it.number}`), actions.buttons(it)),
      h("p", it.orders.map((order) => orderText(order, desk.setup.grid)).join("; ")),
      it.refusal
        ? h("p.bad", `Overtaken: ${it.refusal}`)
        : h("p.soft", awaited ? `Awaits ${awaited}` : "Ready"),
    );
  }

  const line = ({ time_s, kind, text: said, person }) =>
    h(
      `.line.${kind === "message" ? "" : "old"}`,
      h("time", clock(time_s)),
      h("span.grow", h("b", `${person || "Trainer"}: `), kind === "order" && "carried out: ", said),
    );

  function update(view) {
    const over = view.status === "finished";
    const open = over ? [] : view.proposals;
    actions.update(view, open);
    setText(heading, open.some(actions.isMyTurn) ? "Proposals: your turn" : "Proposals");
    refill(list, [open, actions.previewed()], () =>
      open.length ? [actions.verdict, open.map(proposal)] : h("span.soft", "None is open."),
    );
    const lines = view.log.filter(({ kind }) => SPOKEN.includes(kind));
    refill(talk, lines, () => (lines.length ? lines.toReversed().map(line) : h("span.soft", "No messages.")));
    text.disabled = send.disabled = over;
  }

  return { element, update };
}
