"""Each format's AC flow, against its own program or a closed form."""

import math
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from pytest import approx
from scipy.io import loadmat

import dtess
from tests.grid.formats.samples import grid_of, powsybl_pair, raw
from tests.support import MATPOWER, SLACK, refused, write, write_grid

AC = SLACK | {"rules.flow": "ac"}
UNLIMITED = AC | {"rules.voltage.reactive_limits": False}
PLAIN = {"numba": False, "lightsim2grid": False, "tolerance_mva": 1e-10}


def voltages(source, settings=AC):
    return [bus.voltage_pu for bus in dtess.flow(source, settings=settings).buses]


def told(source):
    """To an AC study, and not to a DC one."""
    plain = dtess.flow(source).warnings
    return " ".join(it for it in dtess.flow(source, settings=AC).warnings if it not in plain)


def every_element():
    net = pp.create_empty_network()
    a, b, c, d, e, f, g = pp.create_buses(net, 7, [110, 110, 110, 20, 20, 10, 110])
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [0.9] * 6 + [0.93], 1.1
    pp.create_ext_grid(net, a, vm_pu=1.03)
    for ends in ((a, b), (b, c)):
        pp.create_line(net, *ends, 30, "149-AL1/24-ST1A 110.0", parallel=2)
    pp.create_switch(net, c, g, "b", type="DS")
    pp.create_transformer(net, b, d, "40 MVA 110/20 kV", tap_pos=2)
    net.trafo["shift_degree"] = 0.0
    pp.create_transformer3w(net, c, e, f, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    pp.create_impedance(net, a, c, 0.02, 0.2, 100, gf_pu=0.001, bf_pu=0.02, gt_pu=0.003, bt_pu=0.05)
    pp.create_loads(net, [d, e, f], [25, 15, 10], [9, 4, 3])
    pp.create_ward(net, b, 3, 1, 2, -1)
    pp.create_shunt(net, g, -2.0, 0.01, vn_kv=115, step=2, max_step=3)
    pp.create_svc(net, f, 10, -20, 1.02, 140)
    pp.create_dcline(net, d, e, 5, 2, 0.1, 1.0, 1.025)
    return net


def test_a_pandapower_net_has_the_voltages_of_runpp_and_is_handed_back_with_them():
    net = every_element()
    result = dtess.flow(net, settings=AC)
    pp.runpp(net, **PLAIN)
    ours = [bus.voltage_pu for bus in result.buses]
    assert ours[:6] == approx(net.res_bus.vm_pu[:6].tolist(), abs=1e-7)
    pp.runpp(back := result.to_pandapower(), **PLAIN)
    assert back.res_bus.vm_pu.tolist() == approx(ours, abs=1e-7)
    assert back.res_ext_grid.p_mw.tolist() == approx([0], abs=1e-5)
    assert voltages(back) == approx(ours, abs=1e-7)


def test_a_pandapower_file_keeps_steps_ranges_and_results():
    pp.runpp(net := every_element(), **PLAIN)
    net.load["const_z_p_percent"] = [30.0, 0, 0]
    net.res_bus.loc[1, "vm_pu"] += 0.05
    pp.to_json(net, "net.json")
    grid = grid_of("net.json")
    assert grid.banks.mvar.tolist() == approx([2 * (110 / 115) ** 2] * 3)
    assert (*grid.banks.in_service, *grid.banks.bus) == (1, 1, 0, 2, 2, 2)
    assert grid.buses.min_pu[2] == 0.93
    branches, row = grid.branches, grid.branches.name.tolist().index("trafo 0")
    ranged = branches.min_tap[row], branches.max_tap[row], branches.tap_step[row]
    assert ranged == approx((1 - 9 * 0.015, 1 + 9 * 0.015, 0.015))
    assert "load at bus 3 depends on the voltage" in (said := told("net.json"))
    assert "disagree with ours at 1 bus, most at bus 1" in said


def test_a_state_with_units_at_their_limits_is_handed_back():
    result = dtess.flow("rts79-ac")
    for limits in (False, True):
        pp.runpp(net := result.to_pandapower(), enforce_q_lims=limits, **PLAIN)
        assert net.res_bus.vm_pu.tolist() == approx(
            [it.voltage_pu for it in result.buses], abs=1e-7
        )


def test_matpower_has_its_own_solution_and_its_links_hold_voltages():
    tests = MATPOWER.parent / "lib/t"
    expected = loadmat(tests / "soln9_pf.mat")["bus_soln"][:, 7]
    assert voltages(tests / "t_case9_pf.m", UNLIMITED) == approx(expected, abs=1e-6)
    link = "mpc.dcline = [4 5 1 10 0 0 0 1.01 0.99 0 0 -900 900 -900 900 0 0];\n"
    source = write("linked.m", (MATPOWER / "case9.m").read_text("utf-8") + link)
    assert voltages(source)[3:5] == approx([1.01, 0.99])


IDLE = {"load": "2,'1',1,1,1,0.001,0"}
"""Bus 2 is then at 1 / (1 - x b), with b all that is connected there."""


@pytest.mark.parametrize(
    ("version", "sections", "expected_pu"),
    [
        (33, {"branch": "1,2,'1',0,0.1,0.2,0,0,0,0,0.5,0,-0.4"}, 1 / (1 + 0.1 * 0.3)),
        (33, {"branch": "", "transformer": "2,1,0,'T',1,1,1,0,-0.2\n0,0.1\n1\n1"}, 1 / 1.02),
        (33, {"switched": "2,1,0,1,1.05,1,0,100,'',30,3,15"}, 1 / 0.97),
        (35, {"switched": "2,'1',1,0,1,1.05,1,0,0,100,'',30,1,3,15"}, 1 / 0.97),
        (33, {"switched": "2,2,0,1,1.02,1.02,0,100,'',0,1,-50,1,50"}, 1.02),
        (33, {"facts": "'S',2,0,1,0,0,1.03,100"}, 1.03),
    ],
)
def test_raw_equipment_against_closed_forms(version, sections, expected_pu):
    assert voltages(raw(version, **IDLE, **sections))[1] == approx(expected_pu, abs=1e-7)


def test_a_raw_converter_draws_the_mvar_of_its_firing_angle():
    """Without overlap, the power factor is the DC voltage over 3 sqrt(2) / pi of the AC one."""
    ends = "1,1,30,5,0,0,230,1,1\n2,1,30,5,0,0,0"
    grid = grid_of(raw(dc=f"'DC',1,0,60,280\n{ends}"))
    angle = math.acos(280 / (3 * math.sqrt(2) / math.pi * 230))
    assert grid.compensators.output_mvar.tolist() == approx([-60 * math.tan(angle), -30])


def test_raw_steps_ranges_and_what_is_guessed():
    source = raw(
        bus="1,'A',230,3,1,1,1,1.04,0,1.06,0.94\n2,'B',230,1,1,1,1,1.0,-2",
        gen="1,'1',90,0,99,-99,1.0,2",
        transformer="1,2,0,'T',2\n0,0.1\n230,0,0,0,0,0,1,2,253,207,1.05,1,21\n230",
        switched="2,1,0,1,1.05,1,0,100,'',20,1,-10,2,15",
    )
    grid = grid_of(source)
    assert (grid.banks.mvar.tolist(), *grid.banks.in_service) == ([-10, 15, 5, 10], 0, 1, 1, 0)
    assert (grid.buses.min_pu[0], grid.buses.max_pu[0]) == (0.94, 1.06)
    assert (grid.branches.min_tap[1], grid.branches.tap_step[1]) == approx((0.9, 0.01))
    assert grid.units.voltage_pu[0] == 1.04
    said = told(source)
    for part in (
        "regulation is left out for unit 1",
        "tap of branch 2 moves only",
        "shunt at bus 2",
    ):
        assert part in said


def test_powsybl_has_the_voltages_of_open_load_flow():
    import pypowsybl

    network = powsybl_pair()
    network.create_extensions("slackTerminal", voltage_level_id="VA", element_id="G")
    network.update_lines(id="L1", r=3, g1=1e-6, b1=3e-4, b2=1e-4)
    network.create_voltage_levels(
        id="VC", substation_id="SB", topology_kind="BUS_BREAKER", nominal_v=225.0
    )
    network.create_buses(id="C", voltage_level_id="VC")
    ends = {"voltage_level1_id": "VB", "bus1_id": "B", "voltage_level2_id": "VC", "bus2_id": "C"}
    model = {"rated_u1": 400, "rated_u2": 235, "r": 0.5, "x": 30, "g": 1e-5, "b": -2e-4}
    network.create_2_windings_transformers(id="T", **ends, **model)
    network.create_static_var_compensators(
        **{"id": "S", "voltage_level_id": "VC", "bus_id": "C", "b_min": -0.01, "b_max": 0.01},
        **{"regulation_mode": "REACTIVE_POWER", "regulating": True, "target_q": 12.0},
    )
    network.create_boundary_lines(
        id="X", voltage_level_id="VC", bus_id="C", p0=20, q0=5, r=1, x=40, g=0, b=4e-4
    )
    network.create_lcc_converter_stations(
        id=["R", "I"],
        voltage_level_id=["VB", "VC"],
        bus_id=["B", "C"],
        power_factor=[0.9, 0.8],
        loss_factor=[0.0, 0.0],
    )
    network.create_hvdc_lines(
        **{"id": "H", "converter_station1_id": "R", "converter_station2_id": "I", "r": 0.0},
        **{"nominal_v": 400, "max_p": 99, "target_p": 15},
        converters_mode="SIDE_1_RECTIFIER_SIDE_2_INVERTER",
    )
    ours = voltages(write("grid.xiidm", network.save_to_string()))
    chosen = {"newtonRaphsonConvEpsPerEq": "1e-10"}
    parameters = pypowsybl.loadflow.Parameters(distributed_slack=False, provider_parameters=chosen)
    pypowsybl.loadflow.run_ac(network, parameters)
    assert ours[:3] == approx((network.get_buses()["v_mag"] / [400, 400, 225]).tolist(), abs=1e-7)


def test_pypsa_has_the_voltages_of_its_own_flow():
    import pypsa

    network = pypsa.Network()
    network.add("Bus", ["a", "b", "c"], v_nom=[220, 220, 110], v_mag_pu_set=[1.03, 1, 1])
    network.add("Line", "l", bus0="a", bus1="b", r=4, x=30, b=2e-4)
    model = {"s_nom": 100, "x": 0.1, "r": 0.004, "b": -0.05, "tap_ratio": 1.05, "tap_side": 1}
    network.add("Transformer", "t", bus0="b", bus1="c", model="pi", **model)
    network.add("Generator", "g", bus="a", p_nom=200)
    network.add("Load", "d", bus="c", p_set=60, q_set=20)
    network.add("StorageUnit", "s", bus="c", p_nom=10, p_set=5, q_set=4)
    network.add("ShuntImpedance", "k", bus="c", b=5e-4)
    network.export_to_csv_folder("net")
    network.pf(x_tol=1e-10)
    assert voltages("net") == approx(network.buses_t.v_mag_pu.iloc[0].tolist(), abs=1e-7)


def test_powerworld_has_a_magnetizing_branch_and_a_tap_range():
    source = write(
        "grid.aux",
        'Bus (Number, NomkV, Slack) {\n1 230 "YES"\n2 115 "NO"\n}\n'
        'Gen (BusNum, ID, MWSetPoint, MWMax, VoltSet) { 1 "1" 0 200 1.02 }\n'
        'Load (BusNum, ID, SMW) { 2 "1" 0.001 }\n'
        "Branch (BusNumFrom, BusNumTo, Circuit, XFMVABase, Xxfbase, Bmagxfbase, ControlType,\n"
        'TapMinxfbase, TapMaxxfbase, TapStepSizexfbase) { 2 1 "1" 50 0.1 -0.2 "LTC" 0.9 1.1 0.01 }',
    )
    assert voltages(source)[1] == approx(1.02 / (1 + 0.1 * 0.2), abs=1e-7)
    assert grid_of(source).branches.tap_step[0] == approx(0.01)


def tables(**more):
    parts = {
        "buses": "bus,load_mw,reference 1,0,1 2,0.001,0",
        "branches": "from_bus,to_bus,x_pu 1,2,0.1",
        "units": "bus,output_mw,max_mw,voltage_pu 1,0,100,1",
    } | more
    folder = write_grid(*(parts.pop(it) for it in ("buses", "branches", "units")))
    for name, text in parts.items():
        write(f"{folder}/{name}.csv", "\n".join(text.split()) + "\n")
    return folder


def test_tables_of_shunts_and_compensators():
    source = tables(shunts="Shunt,Bus,Size(kvar),Connected C1,2,30000,yes C2,2,20000,no")
    assert voltages(source)[1] == approx(1 / 0.97, abs=1e-7)
    assert dtess.check(source).read == (
        "2 shunts",
        "AC data without reactive load or reactive limits or resistances",
    )
    Path("grid/shunts.csv").unlink()
    # At its limit: V (V - 1) / x is 0.1 pu.
    source = tables(compensators="bus,Vset,Qmin,Qmax 2,1.05,-10,10")
    assert voltages(source)[1] == approx((1 + math.sqrt(1.04)) / 2, abs=1e-7)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shunts": "bus,mvar 9,10"}, "shunts.csv, line 2: bus 9 is not in the table of buses"),
        ({"shunts": "bus,mvar,branch 2,10,4"}, "branch is 4, and the grid has 1 branch"),
        ({"shunts": "where,what 1,2"}, "shunts.csv"),
        ({"compensators": "bus,link 2,1"}, "link is 1, and the grid has 0 links"),
        ({"buses": "bus,load_mw,shunt_branch 1,0, 2,0.001,7"}, "line 3: shunt_branch is 7"),
        ({"buses": "bus,load_mw,Vmin 1,0,low 2,0.001,"}, "'low'"),
        ({"branches": "from_bus,to_bus,x_pu,min_tap 1,2,0.1,0.9"}, "needs min_tap, max_tap and"),
        ({"branches": "from,to,x_pu,min_tap,max_tap,tap_step 1,2,0.1,0.9,1.1,1.25"}, "at most the"),
        ({"units": "bus,output_mw,max_mw,voltage_pu 1,0,100,230"}, "voltage_pu is 230"),
    ],
)
def test_a_fault_in_ac_data_refuses_only_an_ac_study(given, message):
    source = tables(**given)
    assert dtess.flow(source).branches[0].flow_mw == approx(0.001)
    assert message in dtess.check(source).read[-1]
    assert message in refused(lambda: dtess.flow(source, settings=AC))


def test_an_unknown_resistance_refuses_only_an_ac_study():
    text = (MATPOWER / "case9.m").read_text("utf-8").replace("0.017\t", "NaN\t")
    assert np.isfinite(dtess.flow(write("case.m", text)).branches[1].flow_mw)
    assert "row 2 of branch: r_pu is nan" in refused(lambda: dtess.flow("case.m", settings=AC))


def test_a_band_in_kv_counts_as_not_given():
    source = tables(buses="bus,load_mw,min_pu,max_pu 1,0,0,0 2,0.001,207,253")
    assert "limits of bus 2, such as 207 to 253, are no band" in told(source)
