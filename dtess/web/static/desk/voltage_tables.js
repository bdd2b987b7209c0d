// The order pad's tables under an AC flow: the buses by their margin, and the reactive controls.

import { controlText } from "../diagram/voltage_remedies.js";
import { branchName, busName } from "../shared/names.js";
import {
  SIDES,
  busPu,
  kv,
  limitsOf,
  marginOf,
  mvar,
  pu,
  reserveOf,
  setting,
  shuntKind,
  shuntState,
  signed,
} from "../shared/voltage_format.js";

const LEAST_SHOWN_PU = 0.0005;

/**
 * As `orderTables` has them. `at` gives the bus of a row, and `kind` the class that colors it.
 * `choose` gets the row of a bus, and `study` gives a preview's picture.
 */
export const voltageTables = (grid, choose, study) => ({
  Buses: busTable(grid, choose, study),
  Mvar: controlTable(grid),
});

function busTable(grid, choose, study) {
  const marked = (picture, row) =>
    picture.dead[row] ? "dead" : SIDES[picture.voltage_band[row]].mark + busPu(picture, row);
  return {
    get headings() {
      return ["Bus", ">pu", study() ? ">Preview" : ">kV", ">Band", ">Margin", ">"];
    },
    rows: grid.buses,
    inputs: 1,
    at: (row) => row,
    words: (row) => busName(grid, row),
    shown: (picture, row) => !picture.dead[row],
    urgency: (picture, row) => -marginOf(picture, row),
    kind: (picture, row) => SIDES[picture.voltage_band[row]].kind,
    cells: (picture, row) => [
      busName(grid, row),
      marked(picture, row),
      study() ? marked(study(), row) : kv(grid.buses[row], picture.voltage_pu[row]).replace(" kV", ""),
      [picture.low_pu[row], picture.high_pu[row]].map((limit) => Number(limit.toFixed(3))).join("–"),
      signed(
        marginOf(picture, row),
        Math.abs(marginOf(picture, row)) < 5e-4 && picture.voltage_band[row] ? 4 : 3,
      ),
    ],
    entries: (_, row) => [
      { verb: "Select", label: `Select bus ${grid.buses[row].bus}`, act: () => choose(row) },
    ],
  };
}

/** A station's set point, a shunt or a tap changer in each row. */
function controlTable(grid) {
  const rows = [
    ...[...new Set(grid.units.map(({ at }) => at))].map((at) => station(grid, at)),
    ...grid.ac.shunts.map((it, row) => shunt(grid, it, row)),
    ...grid.ac.taps.map((it) => tap(grid, it)),
  ];

  function move(picture, { controls, way }, row) {
    const { kind, target } = rows[row].entry(picture);
    const found = controls.find(
      (it) => it.kind === kind && it.target === target && it.gain_pu >= LEAST_SHOWN_PU,
    );
    return { relief: found ? 1 : 0, worth: found?.gain_pu, text: found ? controlText(found, way) : "" };
  }

  return {
    headings: ["Control", ">Now", ">Mvar", ">Limits", ">Reserve", ">Order"],
    rows,
    inputs: 1,
    at: (row) => rows[row].at,
    forVoltage: true,
    spare: 3,
    words: (row) => rows[row].words,
    move,
    shown: (picture, row) => rows[row].shown?.(picture) ?? true,
    kind: (picture, row) => rows[row].kind?.(picture) ?? "",
    cells: (picture, row) => rows[row].cells(picture),
    entries: (picture, row) => [rows[row].entry(picture)],
  };
}

const station = (grid, at) => ({
  at,
  words: `The voltage set point of the units at bus ${busName(grid, at)}`,
  shown: (picture) => picture.holder[at] > 0,
  kind: (picture) => (picture.at_limit[at] ? "long" : ""),
  cells: (picture) => [
    `Bus ${busName(grid, at)}`,
    pu(picture.set_pu[at] ?? 0),
    mvar(picture.station_mvar[at] ?? 0),
    limitsOf(picture, at),
    reserveOf(picture, at),
  ],
  entry: (picture) => ({
    kind: "set_voltage",
    target: picture.holder[at],
    field: "pu",
    least: picture.min_set_pu[at],
    most: picture.max_set_pu[at],
    label: `Set the voltage of unit ${picture.holder[at]} at bus ${grid.buses[at].bus} to`,
  }),
});

const shunt = (grid, it, row) => ({
  at: it.at,
  words: `Shunt ${row + 1} ${it.name}, a ${shuntKind(it)} at bus ${busName(grid, it.at)}${it.branch ? `, tied to branch ${it.branch}` : ""}`,
  cells: (picture) => [
    `Bus ${busName(grid, it.at)}: ${it.name || `${shuntKind(it)} ${row + 1}`}`,
    shuntState(picture, row),
    picture.shunt_mvar[row] ? mvar(picture.shunt_mvar[row]) : `(${mvar(it.mvar)})`,
    mvar(it.mvar),
    "",
  ],
  entry(picture) {
    const [verb, kind] = picture.shunt_on[row] ? ["Out", "disconnect"] : ["In", "connect"];
    const label = `${picture.shunt_on[row] ? "Disconnect" : "Connect"} shunt ${row + 1}`;
    return { kind: `${kind}_shunt`, target: row + 1, verb: `Put ${verb.toLowerCase()}`, label };
  },
});

const tap = (grid, { branch, min, max, step }) => ({
  at: grid.branches[branch - 1].one,
  words: `The tap of branch ${branchName(grid, branch - 1)}, from ${min} to ${max} in steps of ${step}`,
  cells: (picture) => [
    `Tap ${branchName(grid, branch - 1)}`,
    setting(picture.tap[branch - 1]),
    "",
    `±${step}`,
    "",
  ],
  entry: () => ({
    kind: "set_tap",
    target: branch,
    field: "pu",
    least: min,
    most: max,
    label: `Set the tap of branch ${branch} to`,
  }),
});
