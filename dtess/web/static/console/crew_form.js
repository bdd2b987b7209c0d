// Who sits in a crew, and how its orders pass.

import { field, h, select } from "../shared/dom.js";

export const ROLES = {
  decision_maker: "Decision maker",
  action_taker: "Action taker",
  supervisor: "Supervisor",
  colleague: "Colleague",
};

const APPROVALS = [
  ["all", "All orders"],
  ["drastic", "Shedding and switching"],
  ["none", "Nothing"],
];

/** The two selects that say how a crew's orders pass. */
export function procedureChoices() {
  const readBack = select([
    ["yes", "Must be read back"],
    ["no", "Need no reading back"],
  ]);
  const approval = select(APPROVALS);
  return { readBack, approval };
}

/** `value()` gives the `crew` of a new desk. Seats that are left empty are left out. */
export function crewForm() {
  const seats = Object.keys(ROLES).map((role, k) => ({
    role,
    input: h("input", { list: "people", maxlength: 80, placeholder: k ? "Nobody" : "", oninput: update }),
  }));
  const { readBack, approval } = procedureChoices();
  const members = () =>
    seats.map(({ role, input }) => ({ role, person: input.value.trim() })).filter(({ person }) => person);
  const has = (wanted) => members().some(({ role }) => role === wanted);

  function update() {
    [readBack.disabled, approval.disabled] = [!has("action_taker"), !has("supervisor")];
  }

  function clear() {
    for (const { input } of seats) input.value = "";
    update();
  }

  update();
  return {
    element: h(
      ".row.fields",
      seats.map(({ role, input }) => field(ROLES[role], input)),
      field("Orders", readBack),
      field("The supervisor approves", approval),
    ),
    value: () => ({
      members: members(),
      read_back: has("action_taker") && readBack.value === "yes",
      approval: has("supervisor") ? approval.value : "none",
    }),
    clear,
  };
}
