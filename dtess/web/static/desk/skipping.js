// Going on to the next thing that happens, with frequency or restoration.

import { button } from "../shared/dom.js";

/** A trainee who does not steer the clock may skip while it runs. */
export function skipping(desk, kind = "") {
  if (!desk.setup.grid.synchronism || !(desk.steers || desk.may("finish"))) return null;
  let busy = false;
  const title = "To the next alarm, or until a unit runs, a ramp ends or the frequency is steady (N)";
  const element = button("Skip ahead", skip, kind, { title });

  async function skip() {
    if (element.disabled) return;
    busy = true;
    update(desk.view);
    await desk.post("skip").finally(() => {
      busy = false;
      update(desk.view);
    });
  }

  function update({ status }) {
    element.disabled = busy || status === "finished" || (!desk.steers && status !== "running");
  }

  return { element, update, keys: { n: skip } };
}
