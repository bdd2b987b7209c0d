import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dtess
from tests.grid.formats.samples import flows, grid_of, raw, raw_text, said
from tests.support import write

TWELVE = "100,110,120,0,0,0,0,0,0,0,0,0"
THREE_BUSES = "1,'A',230,3\n2,'B',115,1\n3,'C',13.8,1"


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_every_version_keeps_three_ratings_and_its_ac_data(version):
    ratings = "100,110,120" if version < 34 else f"'',{TWELVE}"
    branch = f"1,2,'1',0.01,0.1,0.2,{ratings}\n1,-2,'2',0,0.2"
    grid = grid_of(
        raw(version, branch=branch, area="1,0,0,10,'COAST'", bus="1,'N',230,3,1\n2,'S',230")
    )
    assert grid.read_as == f"PSS/E RAW {version}"
    first = {name: column[0] for name, column in grid.branches.columns().items()}
    assert [first[it] for it in ("continuous_mw", "lte_mw", "ste_mw")] == [100, 110, 120]
    assert (first["r_pu"], first["b_pu"], grid.buses.load_mvar[1]) == (0.01, 0.2, 10)
    assert (*grid.buses.name, grid.buses.area[0]) == ("N", "S", "COAST")
    assert flows("grid.raw") == approx([60, 30])


@pytest.mark.parametrize("name", ["''", "'  '", "'12'", "", "'A, B'"])
def test_a_branch_name_is_never_a_rating(name):
    branch = f"1,2,'1',0,0.1,0,{name},{TWELVE},0,0,0,0,0,1\n1,2,'2',0,0.1"
    branches = grid_of(raw(35, branch=branch)).branches
    assert (branches.continuous_mw[0], branches.in_service[0]) == (100, False)


@pytest.mark.parametrize(
    ("change", "encoding", "name"),
    [
        (lambda text: text.replace(",", "  "), "utf-8", "NORTH"),
        (
            lambda text: text.replace("\n", "\r\n").replace("NORTH", "北京变电站"),
            "gbk",
            "北京变电站",
        ),
        (lambda text: text.replace("NORTH", "Mühle, a/b"), "cp1252", "Mühle, a/b"),
        (lambda text: text.replace("NORTH", "O'Hare"), "utf-16", "O'Hare"),
        (lambda text: text.replace("\n0\n", "\n0 / end\n@! note\n"), "utf-8-sig", "NORTH"),
    ],
)
def test_as_people_save_it(change, encoding, name):
    Path("GRID.RAW").write_bytes(change(raw_text()).encode(encoding))
    assert grid_of("GRID.RAW").buses.name[0] == name
    assert flows("GRID.RAW") == approx([90])


@pytest.mark.parametrize(
    ("codes", "impedance", "one", "two"),
    [
        ("1,1", "0,0.05,100", "1.05", "1.0"),
        ("2,2", "0,0.1,200", "241.5", "115"),
        ("3,3", "0,0.1,200", "1.0,241.5", "1.0,115"),
    ],
)
def test_winding_codes_all_mean_one_transformer(codes, impedance, one, two):
    transformer = f"1,2,0,'T',{codes},1\n{impedance}\n{one}\n{two}"
    source = raw(bus="1,'A',230,3\n2,'B',115,1", transformer=transformer)
    through = 90 * 0.1 / (0.1 + 0.05 * 1.05)
    assert flows(source) == approx([90 - through, through])


def test_a_phase_shifter_with_its_impedance_corrected():
    winding = "1,0,6,0,0,0,3,0,30,-30,1,1,33,7"
    transformer = f"1,2,0,'T'\n0,0.1\n{winding}\n1"
    source = raw(transformer=transformer, correction="7,-30,3,0,1,30,3")
    # At 6 degrees the factor is 1.4, and both paths have one angle between their ends.
    through = (90 * 0.1 - 100 * math.radians(6)) / (0.1 + 0.14)
    assert flows(source) == approx([90 - through, through])
    assert "held at their present angles" in said(source)
    assert "table 7 is named on line" in said(raw(transformer=transformer))


def three_winding(status=1):
    windings = "\n".join(f"1,0,0,{rating}" for rating in (100, 80, 30))
    transformer = f"1,2,3,'1',1,1,1,0,0,2,'T1',{status}\n0,0.1,100,0,0.3,100,0,0.2,100\n{windings}"
    load = "2,'1',1,1,1,70\n3,'1',1,1,1,20"
    return raw(bus=THREE_BUSES, load=load, branch="", transformer=transformer)


def test_a_three_winding_transformer_is_one_outage():
    branches = grid_of(three_winding()).branches
    assert branches.x_pu.tolist() == approx([0, 0.1, 0.2])
    assert branches.continuous_mw.tolist() == [100, 80, 30]
    assert flows("grid.raw") == approx([90, -70, -20])
    assert [it.expected_loss_mw for it in dtess.sweep("grid.raw", 0, store=None).events] == [90]


@pytest.mark.parametrize(("status", "closed"), [(2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])])
def test_one_winding_can_be_out(status, closed):
    assert grid_of(three_winding(status)).branches.in_service.tolist() == closed


def test_all_parts_of_a_load_count():
    load = "2,'1',1,1,1,40,0,20,0,30,0,1,1,0,15,0,1\n2,'2',0,1,1,500\n"
    load += "2,'3',1,1,1,5,0,0,0,0,0,1,1,0,9,0,0"
    machine = "2,'M',1,1,2,1,1,1,1,1,10,13.8,2,4"
    grid = grid_of(raw(34, load=load, shunt="2,'1',1,1,25\n2,'2',0,50,0", induction=machine))
    assert (grid.demand_mw[1], grid.buses.shunt_mvar[1]) == (40 + 20 + 30 + 5 + 1 + 4, 25)
    assert (grid.units.output_mw[1:].tolist(), grid.units.dispatchable.tolist()) == ([15], [1, 0])
    assert flows("grid.raw") == approx([85])


@pytest.mark.parametrize(("version", "regulated", "extra"), [(33, "0", ""), (35, "0,0", "0,")])
def test_wind_holds_no_island_and_9999_is_no_limit(version, regulated, extra):
    def machine(bus, mw, most, mode):
        rest = f"{most},0,{extra}1,1,0,1,0,1,0,1,{mode}"
        return f"{bus},'1',{mw},0,9,-9,1,{regulated},100,0,1,0,0,1,1,100,{rest}"

    gen = f"{machine(1, 60, 9999, 0)}\n{machine(2, 30, 200, 1)}"
    source = raw(version, gen=gen, bus="1,'A',230,3\n2,'B',230,2")
    assert dtess.flow(source, trip_branch=1).loss_mw == approx(90)
    assert "unit 1 is missing or a placeholder" in said(source)


CONVERTERS = "1,1,20,10,0,0,230\n2,1,20,10,0,0,230"


@pytest.mark.parametrize(
    ("sections", "sent", "arrives"),
    [
        ({"dc": f"'P',1,10,50,500\n{CONVERTERS}"}, 50, 49.9),
        ({"dc": f"'AMPS',2,10,100,500\n{CONVERTERS}"}, 50, 49.9),
        ({"dc": f"'AT INVERTER',1,10,-50,500\n{CONVERTERS}"}, 50.1, 50),
        ({"dc": f"'BLOCKED',0,10,50,500\n{CONVERTERS}"}, 0, 0),
        ({"vsc": "'V',1,0\n2,2,1,50,1,500,0,0\n1,1,1,300,1,500,0,0"}, 51, 50),
        ({"facts": "'UPFC',1,2,1,50"}, 50, 50),
        (
            {"multi_dc": "'M',2,0,0,1,2\n1,1,0,0,0,0,0,1,1,1,1,0,50\n2,1,0,0,0,0,0,1,1,1,1,0,500"},
            50,
            50,
        ),
    ],
)
def test_dc_lines_carry_their_set_points(sections, sent, arrives):
    result = dtess.flow(raw(**sections))
    assert result.links[0].flow_mw == approx(sent)
    assert result.branches[0].flow_mw == approx(90 - arrives)


def test_a_multi_section_line_trips_whole_and_a_breaker_not_at_all():
    bus = "1,'A',230,3\n2,'B',230\n3,'DUMMY',230\n4,'B2',230"
    branch = "1,3,'1',0,0.1\n3,2,'1',0,0.1\n1,4,'1',0,0.2\n4,2,'@1',0,0.0001"
    grid = grid_of(raw(bus=bus, branch=branch, sections="1,2,'&1',1,3"))
    assert grid.outages(grid.branches.in_service) == [(1, 2), (3,)]
    assert flows("grid.raw") == approx([45] * 4)


@pytest.mark.parametrize(("closed", "expected"), [(1, [45, 45]), (0, [60, 30, 0])])
def test_an_open_coupler_splits_a_bus(closed, expected):
    substation = (
        f"1,'YARD',48.1,11.5\n1,'BB1',2,1\n2,'BB2',2,1\n0\n1,2,'1','COUPLER',2,{closed},1,0.0001\n0\n"
        "2,1,'B',1,'1'\n2,1,'L','1'\n2,2,'B',1,'2'\n2,2,'L','2'\n0"
    )
    load, branch = "2,'1',1,1,1,60\n2,'2',1,1,1,30", "1,2,'1',0,0.1\n1,2,'2',0,0.1"
    buses = grid_of(raw(35, load=load, branch=branch, substation=substation)).buses
    assert (buses.station[-1], buses.x[-1], buses.y[-1]) == ("YARD", 11.5, 48.1)
    assert flows("grid.raw") == approx(expected)


def test_system_switches_come_after_the_branches():
    switch = f"1,2,'1',0.0001,{TWELVE},0"
    branches = grid_of(raw(35, switch=switch, transformer="1,2,0,'T'\n0,0.1\n1,0,0,70\n1")).branches
    assert branches.continuous_mw.tolist() == [0, 70, 100]
    assert (branches.breaker.tolist(), branches.in_service.tolist()) == ([0, 0, 1], [1, 1, 0])


@pytest.mark.parametrize(
    ("angle", "solved"), [(-math.degrees(math.asin(0.09)), 90), (0, None), (-20, None)]
)
def test_stored_voltages_count_only_if_they_are_a_solution(angle, solved):
    grid = grid_of(raw(bus=f"1,'A',230,3,1,1,1,1,0\n2,'B',230,1,1,1,1,1,{angle}"))
    assert grid.branches.solved_mw[0] == approx(solved or np.nan, nan_ok=True)


def test_what_is_out_or_left_out():
    source = raw(
        bus="1,'A',230,3\n2,'B',230\n3,'OFF',230,4",
        load="2,'1',1,1,1,90\n3,'1',1,1,1,7",
        facts="'S',2,0,1",
        gne="'G','model',1,2,2,0,0\n0,1.5",
    )
    grid = grid_of(source)
    assert grid.demand_mw.sum() == 90
    assert (grid.left_out, len(grid.compensators)) == (("1 user-written GNE device",), 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw_text().replace(" 33,", " 30,"), "version 30.*save it as RAW version 33"),
        ("0, 100.0\n\n\n1,'A'\n", "names no version"),
        (raw_text().replace("0,", "1,", 1), "only changes to another case"),
        ("a photograph\n", "line 1: this is not a PSS/E RAW file"),
        (raw_text().split("1,2,'1'")[0], "ends within its branch data"),
        (
            raw_text(branch="1,9,'1',0,0.1\n1,2,'2',0,x"),
            "(?s)line 12: bus 9 .*line 13: field 5 is 'x'",
        ),
        (raw_text(branch="1,2,'1',0"), "line 12: field 5 needs a value"),
        (raw_text(transformer="1,2,0,'T',0\n0,0.1\n1\n1"), "CW is 0"),
        (raw_text(facts="'F',1,2,4"), "mode 4 has no DC model"),
        (raw_text(gen="1,'1',lots"), "line 10: field 3 is 'lots'"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(text, message):
    with pytest.raises(dtess.InputError, match=message):
        grid_of(write("grid.raw", text))


def test_a_repeated_circuit_counts_twice_with_a_warning():
    source = raw(branch="1,2,'1',0,0.1\n2,-1,'1 ',0,0.1\n1,2,'2',0,0.1")
    assert flows(source) == approx([30, -30, 30])
    assert "same id: branch 2-1 (1) on lines 12 and 13. Each" in said(source)
