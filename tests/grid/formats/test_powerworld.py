import pytest
from pytest import approx

import dtess
from tests.grid.formats.samples import flows, grid_of, said
from tests.support import write

OLDER = """
DATA (Substation, [SubNum, SubName, Latitude, Longitude])
{
7 "Mill // Road" 40.5 -89.5 // a comment
}
DATA (BUS, [BusNum, BusName, BusNomVolt, BusSlack, SubNum, BusG:1])
{
1 "North" 230 "YES" 7 0
2 "South" 115 "NO " "" 5
}
DATA (Gen, [BusNum, GenID, GenMW, GenMWMax, GenFuelType], AUXCSV)
{
1, "1", 90, 200, "Coal"
2, "1", 0, 50, "WND (Wind)"
}
DATA (Load, [BusNum, LoadID, LoadStatus, LoadSMW, LoadIMW, LoadZMW, DistStatus, DistMWInput])
{
2 "1" "Closed" 65 20 10 "Closed" 10
2 "2" "Open" 500 0 0 "Closed" 0
}
DATA (Branch, [BusNum, BusNum:1, LineCircuit, LineX, LineTap,
   LineAMVA, LineAMVA:1, LineAMVA:2])
{
1 2 "1" 0.1 1.0 100 110 120
1 2 "2" 0.1 2.0
   50 60 70
}
"""
NEWER = """
Bus (Number, Name, NomkV, Slack)
{
1 "North" 230 "YES"
2 "South" 115 "NO"
}
Gen (BusNum, ID, Status, MWSetPoint, MWMax) { 1 "1" "Closed" 90 200 }
Load (BusName_NomVolt, ID, SMW) { "South_115.00" "1" 90 }
Branch (BusNumFrom, BusNumTo, Circuit, X, MWFrom) { 1 2 "1" 0.1 33 }
"""
OWN_BASE = """
Branch (BusNumFrom, BusNumTo, Circuit, XFMVABase, XFNomkVbaseFrom, XFNomkVbaseTo,
    Xxfbase, Tapxfbase)
{
1 2 "T" 400 253 115 0.2 1.05
}
"""


def test_the_older_form():
    grid = grid_of(write("grid.aux", OLDER))
    assert flows("grid.aux") == approx([60, 30])
    assert (grid.buses.station[0], grid.buses.x[0], grid.buses.y[0]) == (
        "Mill // Road",
        -89.5,
        40.5,
    )
    assert (grid.branches.lte_mw.tolist(), grid.branches.ste_mw.tolist()) == ([110, 60], [120, 70])
    assert (grid.demand_mw[1], grid.units.dispatchable.tolist()) == (100, [1, 0, 0])


@pytest.mark.parametrize("base", [100, 50])
def test_a_transformer_on_its_own_base(base):
    option = f'Sim_Solution_Options_Value (Option, Value) {{ "MVABase" "{base}" }}'
    through = 90 * 0.1 / (0.1 + 0.2 * base / 400 * 1.05 * 1.1)
    assert flows(write("grid.aux", NEWER + OWN_BASE + option)) == approx([90 - through, through])
    assert grid_of("grid.aux").branches.solved_mw[0] == 33


def test_later_rows_change_earlier_ones_and_scripts_do_not_run():
    more = 'DATA (Branch, [BusNum, BusNum:1, LineCircuit, LineStatus])\n{\n2 1 "T" "Open"\n}\n'
    source = write(
        "grid.aux",
        NEWER + OWN_BASE + more + "Zone (A, B) { 1 }\nSCRIPT\n{\nScale(LOAD, MW, [1]);\n}",
    )
    assert flows(source) == approx([90, 0])
    assert "is not run" in said(source)


def test_windings_breakers_and_a_bypassed_capacitor():
    more = """
    Bus (Number, NomkV)
    {
    3 13.8
    4 1
    5 115
    }
    Branch (BusNumFrom, BusNumTo, Circuit, BranchDeviceType, X, ByPass)
    {
    1 4 "1" "TransformerWinding" 0.1 "NO"
    2 4 "1" "TransformerWinding" 0.1 "NO"
    3 4 "1" "TransformerWinding" 0.1 "NO"
    2 5 "1" "Breaker" 0.00001 "NO"
    2 5 "2" "Series Cap" -0.02 "YES"
    }
    """
    grid = grid_of(write("grid.aux", NEWER + more))
    assert grid.outages(grid.branches.in_service) == [(1,), (2, 3, 4), (6,)]
    assert grid.branches.x_pu[4:].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\\relax\n\\citation{knuth}\n", "line 1: .* starts no block of data"),
        ('Contingency (Name) { "one" }', "has no buses"),
        (NEWER.replace(", X,", ", Reactance,"), "line 9: this branch has no LineX"),
        (NEWER.replace("0.1 33", "0,1 33"), "LineX is '0,1'"),
        (NEWER.replace("0.1 33", "0.1"), "has 4 values, and its header 5 fields"),
        (NEWER.rstrip("}\n"), "line 9: this block is not closed"),
        (NEWER + "DCTransmissionLine (BusNumRect) { 1 }", "save the case as PSS/E RAW 33"),
        (NEWER + "3WXFormer (BusNumPri) { 1 }", "only 0 of 1 three-winding"),
    ],
    ids=lambda value: value[-12:],
)
def test_refusals(text, message):
    with pytest.raises(dtess.InputError, match=message):
        grid_of(write("grid.aux", text))


@pytest.mark.parametrize("field", ["BusStatus", "Status", "BusCat"])
def test_a_disconnected_bus_is_off(field):
    source = write("grid.aux", NEWER + f'Bus (Number, {field}) {{ 2 "disconnected" }}')
    assert grid_of(source).buses.in_service.tolist() == [True, False]


BRANCH = "Branch (BusNumFrom, BusNumTo, Circuit, "


@pytest.mark.parametrize(
    ("later", "table", "column", "value"),
    [
        (
            "Load (BusNum, ID, IMW) { 2 1 5 }\nLoad (BusNum, ID, MW) { 2 1 120 }",
            "buses",
            "load_mw",
            120,
        ),
        (
            "Load (BusNum, ID, MW) { 2 1 120 }\nLoad (BusNum, ID, IMW) { 2 1 5 }",
            "buses",
            "load_mw",
            125,
        ),
        ("Load (BusNum, ID, Mvar) { 2 1 7 }", "buses", "load_mvar", 7),
        ("Gen (BusNum, ID, MW) { 1 1 70 }", "units", "output_mw", 70),
        (BRANCH + "XFMVABase, Xxfbase) { 1 2 1 50 0.2 }", "branches", "x_pu", 0.4),
        (BRANCH + "LimitMVAA) { 2 1 1 80 }", "branches", "continuous_mw", 80),
    ],
)
def test_a_later_block_counts_under_any_name(later, table, column, value):
    grid = grid_of(write("grid.aux", NEWER + later))
    assert getattr(getattr(grid, table), column)[-1] == approx(value)
    assert "same id" not in " ".join(grid.warnings)


def test_a_row_repeated_within_a_block_is_pointed_out():
    source = write("grid.aux", NEWER.replace("0.1 33", '0.1 33\n1 2 "1" 0.2 33'))
    assert "branch 1-2 (1) on lines 9 and 10" in said(source)
