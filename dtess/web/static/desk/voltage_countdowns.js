// The countdown of a bus that is outside its band.

import { stationsOf } from "../shared/names.js";
import { pu, sheddingIn, sideOf, timeLeft } from "../shared/voltage_format.js";

export function voltageCountdown(grid, excursion, find) {
  const [{ bus, voltage_pu }, { mark, kind }] = [excursion, sideOf(excursion)];
  return {
    key: `bus ${bus}`,
    kind,
    stations: stationsOf(grid, { kind: "shed_load", target: bus }),
    what: `${mark} Bus ${bus} at ${pu(voltage_pu)} pu`,
    left: timeLeft(excursion),
    due_s: sheddingIn(excursion),
    show: () => find(`bus ${bus}`),
  };
}
