// What each move can do for the selected branch, as far as this desk may know.

import { get } from "../shared/api.js";
import { watcher } from "../shared/changes.js";
import { reporting } from "../shared/dom.js";

const PAUSE_MS = 1000;

/**
 * Keeps `desk.relief` up to date: null, or the branch's row as `branch` with its `relief`. Its
 * `question` stays the same until the branch, the direction of its flow or the switching changes.
 */
export function reliefKeeper(desk) {
  const allowed = desk.trainer || desk.setup.mode !== "assessment";
  const [questionChanged, figuresChanged] = [watcher(), watcher()];
  let [branch, question, asked, resting] = [null, 0, 0, false];

  /** The figures also drift with the units' outputs, which is followed once a second. */
  const update = reporting(async ({ picture }) => {
    if (!allowed || branch == null) return;
    const fresh = questionChanged(branch, picture.closed, picture.flow_mw[branch] > 0);
    if (resting && !fresh) return;
    if (!figuresChanged(picture.output_mw, picture.target_mw, picture.load_mw, picture.band) && !fresh)
      return;
    const [row, turn] = [branch, (asked += 1)];
    [question, resting] = [question + fresh, true];
    try {
      const relief = picture.closed[row] && (await get(`${desk.path}/remedies/${row + 1}`));
      if (turn !== asked) return;
      desk.relief = relief ? { branch: row, relief, question } : null;
      desk.render();
    } finally {
      setTimeout(() => turn === asked && resume(), PAUSE_MS);
    }
  });

  function resume() {
    resting = false;
    update(desk.view);
  }

  function select(kind, row) {
    if (kind !== "branch" || !desk.view) return;
    branch = row;
    update(desk.view);
  }

  return { update, select };
}
