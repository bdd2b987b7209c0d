// What each move can do for the selected branch or bus, as far as this desk may know.

import { get } from "../shared/api.js";
import { watcher } from "../shared/changes.js";
import { reporting } from "../shared/dom.js";
import { forHundredMw } from "../diagram/voltage_remedies.js";

const PAUSE_MS = 1000;
const FOLLOWED = ["output_mw", "target_mw", "load_mw", "band", "voltage_pu", "set_pu", "shunt_on"];

/**
 * Keeps `desk.relief` up to date: null, or a row as `branch` or `bus` with its `relief`. Its
 * `question` stays the same until that row, the direction that helps or the switching changes.
 */
export function reliefKeeper(desk) {
  const allowed = desk.trainer || desk.setup.mode !== "assessment";
  const [questionChanged, figuresChanged] = [watcher(), watcher()];
  let [subject, question, asked, resting] = [null, 0, 0, false];

  /** The figures also drift with the units' outputs, which is followed once a second. */
  const update = reporting(async ({ picture }) => {
    if (!allowed || !subject) return;
    const [{ branch, bus }, turn] = [subject, asked + 1];
    const way = bus == null ? picture.flow_mw[branch] > 0 : picture.voltage_band[bus] > 0;
    const fresh = questionChanged(branch, bus, picture.closed, way);
    if (resting && !fresh) return;
    if (!figuresChanged(...FOLLOWED.map((key) => picture[key])) && !fresh) return;
    asked = turn;
    [question, resting] = [question + fresh, true];
    try {
      const relief = await fetched(picture, branch, bus);
      if (turn !== asked) return;
      desk.relief = relief ? { branch, bus, relief, question } : null;
      desk.render();
    } finally {
      setTimeout(() => turn === asked && resume(), PAUSE_MS);
    }
  });

  async function fetched(picture, branch, bus) {
    if (bus == null) return picture.closed[branch] && get(`${desk.path}/remedies/${branch + 1}`);
    const path = `${desk.path}/remedies/bus/${desk.setup.grid.buses[bus].bus}`;
    return !picture.dead[bus] && forHundredMw(await get(path));
  }

  /** A sound bus is mostly clicked for its units and loads, so it does not displace what is in trouble. */
  function takesOver(bus, { voltage_band: outside, band }) {
    return Boolean(outside) && (outside[bus] || !(band[subject?.branch] || outside[subject?.bus]));
  }

  function resume() {
    resting = false;
    update(desk.view);
  }

  function select(kind, row) {
    if (!desk.view || (kind === "bus" && !takesOver(row, desk.view.picture))) return;
    subject = { [kind]: row };
    update(desk.view);
  }

  return { update, select };
}
