// The header's word on what the grid will do next by itself.

import { h, setText } from "../shared/dom.js";
import { clock } from "../shared/format.js";

const ACTS = {
  trip: (element) => `${element} trips`,
  relays: (element) => `relays at ${element}`,
  collapse: () => "voltage collapse",
};

export function nextAct() {
  const what = h("b");
  const element = h("span.gauge.next", { hidden: true }, "Next ", what);

  function update({ next, status }) {
    element.hidden = !next || status === "finished";
    if (next) setText(what, `${ACTS[next.what](next.element)} in ${clock(next.in_s)}`);
  }

  return { element, update };
}
