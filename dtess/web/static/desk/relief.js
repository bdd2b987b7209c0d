// What each bus can do for the selected branch, as far as this desk may know.

import { get } from "../shared/api.js";
import { watcher } from "../shared/changes.js";
import { reporting } from "../shared/dom.js";

/** Keeps `desk.relief` up to date: the branch's row as `branch` with the `relief` per bus, or null. */
export function reliefKeeper(desk) {
  const allowed = desk.trainer || desk.setup.mode !== "assessment";
  const changed = watcher();
  let [branch, asked] = [null, 0];

  /** Relief changes only with the branch, the direction of its flow and the switching. */
  const update = reporting(async ({ picture }) => {
    if (!allowed || branch == null || !changed(branch, picture.closed, picture.flow_mw[branch] > 0)) return;
    const [row, turn] = [branch, (asked += 1)];
    const relief = picture.closed[row] && (await get(`${desk.path}/relief/${row + 1}`));
    if (turn !== asked) return;
    desk.relief = relief ? { branch: row, relief } : null;
    desk.render();
  });

  function select(kind, row) {
    if (kind !== "branch" || !desk.view) return;
    branch = row;
    update(desk.view);
  }

  return { update, select };
}
