"""Elements and files of pandapower that a plain table of branches does not have."""

import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.converter.pypower import from_ppc
from pytest import approx

import dtess
from dtess.grid.formats.choice import read_grid
from tests.support import SLACK, flows, refused, write


def feeder(buses=2, kv=110):
    net = pp.create_empty_network()
    pp.create_buses(net, buses, kv)
    pp.create_ext_grid(net, 0)
    return net


def line(net, one, other, mw=100, ohm=8, **more):
    ka = mw / (math.sqrt(3) * net.bus.vn_kv[one])
    pp.create_line_from_parameters(net, one, other, 1, 0, ohm, 0, ka, **more)


def losses(study, **options):
    result = dtess.sweep(study, 0, store=None, **options)
    return {event.event: round(event.expected_loss_mw, 6) for event in result.events}


def test_parallel_circuits_trip_one_at_a_time():
    net = feeder(3)
    line(net, 0, 1, mw=40, parallel=3)
    line(net, 1, 2)
    pp.create_load(net, 2, 90)
    assert flows(dtess.flow(net)) == approx([30, 90, 30, 30])
    assert losses(net) == {"branch 1": 10, "branch 2": 90, "branch 3": 10, "branch 4": 10}


def test_a_slack_generator_without_a_limit_has_headroom():
    net = feeder()
    net.ext_grid = net.ext_grid.iloc[:0]
    pp.create_gen(net, 0, 0, slack=True)
    pp.create_gen(net, 1, 45)
    line(net, 0, 1)
    pp.create_load(net, 1, 70)
    assert losses(net, events="units") == {"unit 1": 25, "unit 2": 0}


@pytest.mark.parametrize(
    ("add", "loss_mw"),
    [
        (lambda net: pp.create_sgen(net, 1, 9, max_p_mw=20), 6),
        (lambda net: pp.create_storage(net, 1, -9, 50), 6),
        (lambda net: pp.create_gen(net, 1, 9, type="Wind"), 6),
        (lambda net: pp.create_sgen(net, 1, 2, max_p_mw=20, controllable=True), 0),
        (lambda net: (pp.create_sgen(net, 1, 3, max_p_mw=20), pp.create_gen(net, 1, 1)), 2),
    ],
)
def test_only_a_unit_that_can_be_dispatched_holds_an_island(add, loss_mw):
    net = feeder()
    line(net, 0, 1)
    pp.create_load(net, 1, 6)
    add(net)
    assert losses(net) == {"branch 1": loss_mw}


@pytest.mark.parametrize(("kind", "loss_mw"), [("CB", 15), (None, 15), ("DS", 40), ("LBS", 40)])
def test_a_bus_fault_stops_at_a_breaker(kind, loss_mw):
    net = feeder(3)
    line(net, 0, 1)
    line(net, 0, 2)
    pp.create_switch(net, 1, 2, "b", type=kind)
    pp.create_loads(net, [1, 2], [25, 15])
    assert dtess.flow(net, trip_bus=2).loss_mw == approx(loss_mw)
    assert losses(net) == {"branch 1": 0, "branch 2": 0}


@pytest.mark.parametrize("percents", [(10, 11, 12), (10, 6, 16), (8, 20, 12)])
def test_three_windings_are_one_outage_also_with_a_leg_of_no_reactance(percents):
    net = feeder(1)
    pp.create_buses(net, 2, [20, 10])
    pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, 110, 20, 10, 50, 50, 50, *percents, 0, 0, 0, 0, 0
    )
    pp.create_loads(net, [1, 2], [22, 7])
    assert flows(dtess.flow(net)) == approx([29, 22, 7])
    assert losses(net) == {"branches 1+2+3": 29}
    assert dtess.flow(net, trip_branch=3).loss_mw == approx(29)
    assert losses(dtess.flow(net).to_pandapower()) == {"branches 1+2+3": 29}


def test_a_series_compensator_has_the_reactance_of_pandapowers_ac_flow():
    net = feeder(3)
    line(net, 0, 1, ohm=30)
    line(net, 0, 2, ohm=30)
    pp.create_tcsc(net, 1, 2, 1, -10, 0, 160, controllable=False)
    pp.create_load(net, 2, 5)
    pp.runpp(net)
    assert flows(dtess.flow(net))[:2] == approx(net.res_line.p_from_mw.to_numpy(), abs=1e-3)


def test_converters_that_set_their_power_are_a_link():
    net = feeder(3)
    line(net, 0, 1)
    line(net, 0, 2)
    pp.create_load(net, 2, 30)
    for _ in range(2):
        pp.create_bus_dc(net, 150)
    pp.create_line_dc_from_parameters(net, 0, 1, 1, 0.001, 1)
    for bus, mode, value in ((1, "vm_pu", 1), (2, "p_mw", 20)):
        pp.create_vsc(
            net, bus, bus - 1, 0.001, 1, 0.001, control_mode_ac="q_mvar", control_value_ac=0,
            control_mode_dc=mode, control_value_dc=value,
        )  # fmt: skip
    pp.runpp(net)
    assert flows(dtess.flow(net)) == approx(net.res_line.p_from_mw.to_numpy(), abs=0.01)
    net.vsc["control_mode_dc"] = "vm_pu"
    assert "the power of vsc 0, vsc 1 cannot be told" in refused(dtess.flow, net)


def two_transformers(rating_mw, tap):
    levels = [(0, 3, 0, 220), (1, 1, 90, 110)]
    bus = [[k, kind, mw, 0, 0, 0, 1, 1, 0, kv, 1, 1.1, 0.9] for k, kind, mw, kv in levels]
    branch = [[0, 1, 0, 0.1, 0, rating_mw, 0, 0, tap, 0, 1, -360, 360]] * 2
    gen = [[0, 90, 0, 99, -99, 1, 100, 1, 200, 0] + [0] * 11]
    tables = {"bus": bus, "branch": branch, "gen": gen}
    return from_ppc({"baseMVA": 100, **{name: np.array(it, float) for name, it in tables.items()}})


def test_a_converted_transformer_keeps_its_rating_and_a_base_is_no_rating():
    converted = dtess.flow(two_transformers(60, 0))
    assert [branch.continuous_mw for branch in converted.branches] == [60, 60]
    assert "sn_mva is read as the rating" in converted.warnings[0]
    net = feeder()
    pp.create_impedance(net, 0, 1, 0, 0.1, 1)
    pp.create_load(net, 1, 5)
    own = dtess.flow(net)
    assert (own.branches[0].continuous_mw, "only a base" in own.warnings[0]) == (None, True)


@pytest.mark.parametrize("tap", [0, 1.02])
@pytest.mark.parametrize("rating_mw", [0, 9999, 99999])
def test_placeholders_get_derived_ratings(rating_mw, tap):
    result = dtess.flow(two_transformers(rating_mw, tap), settings={"conditions.derive_ratings": 2})
    assert [branch.continuous_mw for branch in result.branches] == approx([90, 90])


def loaded_feeder():
    net = feeder()
    line(net, 0, 1)
    pp.create_load(net, 1, 35)
    return net


def test_columns_of_ones_own_are_passed_over():
    net = loaded_feeder()
    net.load["old_bus"], net.line["bus"] = 17, "north"
    assert flows(dtess.flow(net)) == approx([35])


@pytest.mark.parametrize("version", ["2.13.1", "3.0.0"])
def test_an_older_file_with_a_controller(version):
    net = loaded_feeder()
    pp.control.ConstControl(net, "load", "p_mw", 0)
    net.version = net.format_version = version
    pp.to_json(net, "old.json")
    result = dtess.flow("old.json")
    assert (flows(result), result.warnings[0]) == (35, "The DC flow leaves out 1 controller.")


def test_a_file_from_before_version_2_is_in_kilowatts_with_generation_negative():
    ohms = {"r_ohm_per_km": 0, "x_ohm_per_km": 5, "c_nf_per_km": 0, "length_km": 1}
    rows = {
        "bus": [{"vn_kv": 20}] * 2,
        "ext_grid": [{"bus": 0, "vm_pu": 1, "va_degree": 0}],
        "load": [{"bus": 1, "p_kw": 3000, "q_kvar": 0, "scaling": 1}],
        "sgen": [{"bus": 1, "p_kw": -500, "q_kvar": 0, "scaling": 1}],
        "line": [{"from_bus": 0, "to_bus": 1, "max_i_ka": 1, "df": 1, "parallel": 1, **ohms}],
    }
    usual = {"in_service": True, "name": "", "type": "n"}
    document = {
        name: {
            key: {k: (row | usual)[key] for k, row in enumerate(table)}
            for key in (*table[0], *usual)
        }
        for name, table in rows.items()
    }
    document["parameters"] = {"parameter": {"version": 1.4, "sn_kva": 1000, "f_hz": 50}}
    assert flows(dtess.flow(write("old.json", json.dumps(document)))) == approx([2.5])


def to_excel(net, name):
    """As pandapower's own function, which insists on another writer of workbooks."""
    with pd.ExcelWriter(name) as writer:
        for sheet, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=sheet)


@pytest.mark.parametrize(("column", "cell"), [("in_service", "no"), ("p_mw", "3,5")])
def test_a_workbook_with_text_typed_in_is_refused_by_its_cell(column, cell):
    to_excel(loaded_feeder(), "net.xlsx")
    book = openpyxl.load_workbook("net.xlsx")
    next(below for head, below in book["load"].columns if head.value == column).value = cell
    book.save("net.xlsx")
    assert refused(dtess.flow, "net.xlsx").startswith(f"net.xlsx, load 0, {column}: '{cell}'")


def test_excel_and_sqlite_read_like_json():
    net = pn.example_multivoltage()
    pp.to_json(net, "net.json")
    pp.to_sqlite(net, "net.sqlite")
    to_excel(net, "net.xlsx")
    expected = dtess.flow("net.json", settings=SLACK)
    for name in ("net.sqlite", "net.xlsx"):
        result = dtess.flow(name, settings=SLACK)
        assert flows(result) == approx(flows(expected), abs=1e-6)
        assert [b.name for b in result.branches] == [b.name for b in expected.branches]


def test_places_and_zones_come_through_sqlite():
    net = loaded_feeder()
    pp.create_bus(net, 110, geodata=(8.5, 47.25), zone="east")
    pp.to_sqlite(net, "net.sqlite")
    buses = read_grid("net.sqlite").buses
    assert (buses.x[2], buses.y[2], buses.area[2]) == (8.5, 47.25, "east")


def test_another_database_is_refused_and_left_as_it_is():
    with sqlite3.connect("other.sqlite") as database:
        database.execute("CREATE VIEW bus AS SELECT 1 AS id, 110 AS vn_kv")
    before = Path("other.sqlite").read_bytes()
    assert "not a pandapower net" in refused(dtess.flow, "other.sqlite")
    assert Path("other.sqlite").read_bytes() == before


def test_a_stored_flow_that_disagrees_is_pointed_out():
    net = loaded_feeder()
    pp.runpp(net)
    pp.to_json(net, "solved.json")
    net.load["p_mw"] = 70
    pp.to_json(net, "changed.json")
    said = [dtess.flow(f"{name}.json").warnings for name in ("solved", "changed")]
    assert [sum("35 MW there, 70 MW here" in line for line in it) for it in said] == [0, 1]
    assert len(said[1]) == len(said[0]) + 1


def test_a_state_that_is_handed_over_comes_back_without_another_unit():
    state = dtess.flow("rts79", settings={"conditions.load_scale": 1.1})
    expected = losses("rts79", events="units", settings={"conditions.load_scale": 1.1})
    assert losses(state.to_pandapower(), events="units") == expected
    assert sum(expected.values()) > 0


def test_a_breaker_keeps_its_rating():
    net = feeder()
    pp.create_switch(net, 0, 1, "b", in_ka=0.2)
    pp.create_load(net, 1, 5)
    assert dtess.flow(net).branches[0].continuous_mw == approx(math.sqrt(3) * 110 * 0.2)


@pytest.mark.parametrize(
    ("table", "key", "value"), [("load", "p_mw", np.nan), ("line", "parallel", 0)]
)
def test_a_bad_value_is_named_by_its_own_row(table, key, value):
    net = loaded_feeder()
    net[table][key] = value
    assert refused(dtess.flow, net).startswith(f"pandapower net, {table} 0: {key} is {value}")


def test_committed_changes_in_the_log_of_an_sqlite_file_count():
    pp.to_sqlite(loaded_feeder(), "net.sqlite")
    with closing(sqlite3.connect("net.sqlite")) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE load SET p_mw = 7")
        before = {path: path.read_bytes() for path in Path().glob("net.*")}
        assert read_grid("net.sqlite").buses.load_mw.sum() == 7
        assert {path: path.read_bytes() for path in Path().glob("net.*")} == before
        database.execute("DROP TABLE dtypes")
        assert "the table dtypes is missing" in refused(read_grid, "net.sqlite")


def test_an_added_sheet_is_named_and_a_renamed_one_refused():
    to_excel(loaded_feeder(), "net.xlsx")
    book = openpyxl.load_workbook("net.xlsx")
    book.create_sheet("Notes").append(["checked"])
    book.save("net.xlsx")
    assert "no sheet 'Notes'" in " ".join(read_grid("net.xlsx").warnings)
    book["load"].title = "loads"
    book.save("net.xlsx")
    assert "'loads' would not be read; name it 'load'" in refused(read_grid, "net.xlsx")
