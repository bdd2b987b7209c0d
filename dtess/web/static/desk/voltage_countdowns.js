// The countdown of a bus that is outside its band.

import { stationsOf } from "../shared/names.js";
import { listedPu, sheddingIn, sideOf, timeLeft } from "../shared/voltage_format.js";

export function voltageCountdown(grid, excursion, find) {
  const [{ bus }, { mark, kind }] = [excursion, sideOf(excursion)];
  return {
    key: `bus ${bus}`,
    kind,
    stations: stationsOf(grid, { kind: "shed_load", target: bus }),
    what: `${mark} Bus ${bus} at ${listedPu(excursion)} pu`,
    left: timeLeft(excursion),
    due_s: sheddingIn(excursion),
    show: () => find(`bus ${bus}`),
  };
}
