// What each member of a crew did.

import { button, h, table } from "./dom.js";
import { clock, span } from "./format.js";

/** Nothing for one person's attempt. With `jump`, each remark leads to its moment. */
export function crewReport({ crew }, jump) {
  if (!crew?.length) return null;
  const when = (time_s) =>
    jump ? button(h("u", clock(time_s)), () => jump(time_s), "plain") : clock(time_s);
  const remark = ({ time_s, text }) => h("p.prose", h("time.soft", when(time_s)), ` ${text}`);
  const acts = (done) => Object.entries(done).map(([what, times]) => `${what}: ${times}`);
  return h(
    ".stack",
    table(
      ["Member", "Did", ">Took per turn", "To talk about"],
      crew.map((member) => [
        [h("b", member.person), h("p.soft", member.role.replace("_", " "))],
        acts(member.acts).join(", ") || "nothing",
        span(member.turn_s),
        member.remarks.length ? member.remarks.map(remark) : h("span.soft", "Nothing"),
      ]),
    ),
    h("p.soft", "The score is the crew's. It counts in no member's own scores or calibration."),
  );
}
