import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from pytest import approx
from scipy.io import loadmat

import dtess
from tests.support import MATPOWER, SLACK, flows, refused, write


def their_flow(net, name):
    table, index, *side = name.partition(" circuit")[0].split()
    column = f"p_{side[0]}_mw" if side else "p_hv_mw" if table == "trafo" else "p_from_mw"
    circuits = net[table].get("parallel", {}).get(int(index), 1)
    sign = -1 if side in (["mv"], ["lv"]) else 1
    return np.nan_to_num(net[f"res_{table}"].at[int(index), column]) * sign / circuits


def assert_same_flows(net):
    """pandapower gives no flow for a switch without impedance."""
    result = dtess.flow(net, settings=SLACK)
    pp.rundcpp(net)
    ideal = {f"switch {index}" for index in net.switch.index[net.switch.z_ohm == 0]}
    ours = {b.name: b.flow_mw for b in result.branches if b.name not in ideal}
    assert ours == approx({name: their_flow(net, name) for name in ours}, abs=1e-6)
    return result


def substation():
    """Three voltage levels in a mesh, with bus numbers that have gaps and every kind of switch."""
    net = pp.create_empty_network()
    for index, kv in {3: 110, 4: 110, 7: 110, 10: 20, 11: 20, 20: 10, 21: 10}.items():
        pp.create_bus(net, kv, index=index)
    pp.create_ext_grid(net, 4)
    pp.create_switch(net, 3, 4, "b")
    pp.create_switch(net, 20, 21, "b", z_ohm=0.2)
    pp.create_line(net, 3, 7, 10, "149-AL1/24-ST1A 110.0", index=5)
    pp.create_line(net, 7, 4, 30, "149-AL1/24-ST1A 110.0", parallel=2, index=2)
    pp.create_line(net, 10, 11, 3, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_transformer_from_parameters(
        net, 7, 11, 40, 110, 20, 0.3, 12, 20, 0.05, tap_side="hv", tap_pos=3, tap_neutral=0,
        tap_step_percent=1.5, tap_changer_type="Ratio",
    )  # fmt: skip
    pp.create_transformer3w(net, 3, 10, 20, "63/25/38 MVA 110/20/10 kV")
    pp.create_impedance(net, 11, 21, 0.01, 0.5, 50)
    pp.create_switch(net, 7, 2, "l")
    pp.create_switch(net, 11, 0, "t")
    pp.create_switch(net, 10, 0, "t3")
    pp.create_loads(net, [3, 7, 10, 11, 21], [2, 9, 6, 8, 5], scaling=0.9)
    pp.create_sgen(net, 11, 3, scaling=0.5)
    pp.create_storage(net, 21, 1, 10)
    pp.create_shunt(net, 10, 1, 0.2)
    return net


@pytest.mark.parametrize(
    ("table", "index", "column"),
    [
        ("shunt", 0, "in_service"),
        *(("switch", k, "closed") for k in range(5)),
        *((table, 0, "in_service") for table in ("trafo", "trafo3w", "impedance", "sgen", "load")),
        ("line", 5, "in_service"),
        ("bus", 10, "in_service"),
        ("bus", 3, "in_service"),
    ],
)
def test_switches_and_service_states_come_through(table, index, column):
    net = substation()
    net[table].loc[index, column] = False
    assert_same_flows(net)


def test_numbering_names_and_ratings():
    result = assert_same_flows(substation())
    assert [(b.name, b.from_bus, b.to_bus) for b in result.branches] == [
        ("line 5", 3, 7),
        ("line 2", 7, 4),
        ("line 6", 10, 11),
        ("trafo 0", 7, 11),
        ("trafo3w 0 hv", 3, 22),
        ("trafo3w 0 mv", 22, 10),
        ("trafo3w 0 lv", 22, 20),
        ("impedance 0", 11, 21),
        ("switch 1", 20, 21),
        ("line 2 circuit 2", 7, 4),
        ("switch 0", 3, 4),
    ]
    assert [b.continuous_mw for b in result.branches[1:]] == [
        approx(3**0.5 * 110 * 0.47),
        approx(3**0.5 * 20 * 0.421),
        *(40, 63, 25, 38, None, None),
        approx(3**0.5 * 110 * 0.47),
        None,
    ]


def test_two_external_grids_share_as_in_pandapower():
    net = substation()
    pp.create_ext_grid(net, 7, va_degree=-0.1)
    assert any("several reference buses" in line for line in assert_same_flows(net).warnings)


@pytest.mark.parametrize(
    "name", ["example_multivoltage", "mv_oberrhein", "create_cigre_network_hv"]
)
@pytest.mark.slow(but=["cigre"])
def test_a_json_file_reads_like_the_net(name):
    net = getattr(pn, name)()
    pp.to_json(net, "net.json")
    assert flows(dtess.flow("net.json", settings=SLACK)) == approx(flows(assert_same_flows(net)))


def test_the_users_net_is_left_as_it_was():
    net = substation()
    before = pp.to_json(net)
    dtess.sweep(net)
    assert pp.to_json(net) == before


@pytest.mark.parametrize("set_mw", [12, -7])
def test_a_dc_link_with_losses_carries_what_it_does_in_pandapower(set_mw):
    net = substation()
    pp.create_dcline(net, 3, 7, set_mw, 2, 0.1, 1, 1)
    (link,) = assert_same_flows(net).links
    assert (link.flow_mw, link.from_bus) == (abs(set_mw), 3 if set_mw > 0 else 7)


def test_placeholder_ratings_are_the_ones_that_matpower_leaves_unrated():
    def unrated(case):
        ratings = [branch.continuous_mw for branch in dtess.flow(case).branches]
        return sum(rating is None or rating > 1e5 for rating in ratings)

    # So many rows of the file have a RATE_A of 0.
    assert unrated("case1354pegase") == unrated(MATPOWER / "case1354pegase.m") == 559


@pytest.mark.parametrize("in_a_cell", [False, True])
def test_a_json_file_cannot_name_code(in_a_cell):
    document = json.loads(pp.to_json(substation()))
    call = {"_module": "pathlib", "_class": "Path", "_object": "made"}
    table = json.loads(document["_object"]["bus"]["_object"])
    (table["data"][0] if in_a_cell else document["_object"])[0 if in_a_cell else "extra"] = call
    document["_object"]["bus"]["_object"] = json.dumps(table)
    assert "'pathlib.Path'" in refused(dtess.flow, write("net.json", json.dumps(document)))


def test_a_json_file_cannot_point_to_another_file():
    document = json.loads(pp.to_json(substation()))
    other = Path(write("other.json", document["_object"]["bus"]["_object"])).absolute()
    document["_object"]["bus"]["_object"] = str(other)
    assert "not valid JSON" in refused(dtess.flow, write("net.json", json.dumps(document)))


def test_faults_in_a_net_name_their_element():
    net = substation()
    net.line.loc[5, "to_bus"] = 99
    net.bus.loc[21, "vn_kv"] = 0
    message = refused(dtess.flow, net)
    assert "line 5: to_bus 99 is not in the table" in message
    assert "bus 21: vn_kv is 0" in message


def test_any_node_can_be_handed_back():
    result = dtess.run("rts79-stressed")
    for node in result.nodes:
        state = result.state(node.id)
        pp.rundcpp(net := state.to_pandapower())
        theirs = net.res_line.p_from_mw.combine_first(net.res_trafo.p_hv_mw).fillna(0)
        assert flows(state) == approx(theirs.sort_index().to_numpy(), abs=1e-6)


def test_the_ac_data_survive():
    original = pn.case118()
    handed_back = dtess.flow(original, settings=SLACK).to_pandapower()
    pp.runpp(original)
    pp.runpp(handed_back)
    assert handed_back.res_bus.vm_pu.to_numpy() == approx(original.res_bus.vm_pu, abs=1e-5)


def test_ac_voltages_of_a_matpower_case_are_matpowers():
    tests = MATPOWER.parent / "lib/t"
    pp.runpp(net := dtess.flow(tests / "t_case9_pf.m", settings=SLACK).to_pandapower())
    expected = loadmat(tests / "soln9_pf.mat")["bus_soln"][:, 7]
    assert net.res_bus.vm_pu.to_numpy() == approx(expected, abs=1e-6)
