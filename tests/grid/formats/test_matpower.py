from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat, savemat

import dtess
from dtess.grid.formats.choice import read_grid
from dtess.grid.formats.matpower.script import read_script
from tests.support import MATPOWER, SLACK, flows, refused, write

CASE = """function mpc = tiny
mpc.baseMVA = 100;  % it's a comment with ] and ;
mpc.bus = [
  1  3  0   0  0  0  1 1 0 0;
  70 1  90  0  10 0  1 1 0 0;
  5  1  -20 0  0  0  1 1 0 0
  9  4  50  0  0  0  1 1 0 0;
];
mpc.gen = [1 85 0 0 0 1 100 1 60 0; 70 -5 0 0 0 1 100 1 0 0; 5 9 0 0 0 1 100 0 9 0];
mpc.branch = [
  1 70 0 0.1 0 0 0 0 ...
       0 0 1;
  70 1 0 0.1 0 0 0 0 1.1 0 0;
  5, 70, 0, 1/10, 0, 0, 0, 0, 0, 0, 1;
  9 70 0 0.1 0 0 0 0 0 0 1;
];
mpc.bus_name = { 'O''Hare %1'; 'b;'; 'c}'; 'd' };
"""


def tiny(code=""):
    return write("tiny.m", CASE + code)


def test_the_rules_for_demand_units_and_status():
    result = dtess.flow(tiny())
    assert flows(result) == approx([85, 0, 20, 0])
    assert [branch.closed for branch in result.branches] == [True, False, True, False]
    assert [(bus.bus, bus.load_mw) for bus in result.buses] == [(1, 0), (70, 105), (5, 0), (9, 0)]
    assert [(u.bus, u.running, u.output_mw, u.max_mw) for u in result.units] == [
        (1, True, 85, 85),
        (70, True, 0, 0),
        (5, False, 0, 9),
        (5, True, 20, 20),
    ]
    assert [bus.name for bus in result.buses] == ["O'Hare %1", "b;", "c}", "d"]
    assert result.loss_mw == 0


@pytest.mark.parametrize(
    ("code", "load"),
    [
        ("define_constants; mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;", 0.09),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus;\nmpc.bus(2, P) = -2^2 + 2^3^2;", 60),
        ("k = 0;\nif k\n if 1, delete('x'); end\nelse\n mpc.bus(2:end-2, 3) = 7;\nend", 7),
        ("%{\nmpc.bus(2, 3) = 1;\n%}\nreturn\nmpc.bus(2, 3) = 2;", 90),
        ("mpc.bus(2, [3 4]) = [8 - 2 -1];", 6),
    ],
)
def test_trailing_code_is_followed(code, load):
    assert read_grid(tiny(code)).buses.load_mw[1] == approx(load + 5)


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "system('touch made');",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "mpc.bus(2, :) = [];",
        "mpc.bus(99, 3) = 1;",
        "mpc.bus = mpc.bus';",
        "mpc.bus = mpc.bus * mpc.bus;",
        "mpc.bus(mpc.bus(:, 3) > 0, 3) = 0;",
        "if exist('x'), mpc.baseMVA = 1; end",
        "x = " + "(" * 5000 + "1" + ")" * 5000,
    ],
    ids=lambda code: code[:30],
)
def test_other_code_is_refused_by_its_line(code):
    assert refused(dtess.flow, tiny(code)).startswith("tiny.m, line 18: cannot follow")


def test_bad_rows_are_all_named():
    text = CASE.replace("70 1  90", "70 1  9O").replace("9 70 0 0.1 0 0", "9 70 0 0.1 0")
    first, second = refused(dtess.flow, write("bad.m", text)).split("\n")
    assert first.startswith("bad.m, line 5: in this row of mpc.bus")
    assert second == "bad.m, line 15: this row of mpc.branch has 10 values and the others 11"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5, 70, 0, 1/10", "5, 71, 0, 0.1", "line 14, row 3 of branch: to_bus 71 is not in the"),
        ("9  4  50", "5  4  50", "line 7, row 4 of bus: bus 5 appears twice"),
        ("70 1  90", "70 1  NaN", "line 5, row 2 of bus: load_mw is nan"),
        ("70 1  90", "70.5 1  90", "BUS_I is 70.5, not a whole number"),
        ("mpc.gen", "mpc.gne", "it has no gen"),
        (
            "];\nmpc.bus_name",
            "\nmpc.bus_name",
            "line 10: a bracket is opened here and never closed",
        ),
    ],
)
def test_faults_in_the_tables(old, new, message):
    assert message in refused(dtess.flow, write("bad.m", CASE.replace(old, new)))


def test_case9_gives_matpowers_own_stored_solution():
    tests = MATPOWER.parent / "lib/t"
    expected = loadmat(tests / "soln9_dcpf.mat")["branch_soln"][:, 13]
    assert flows(dtess.flow(tests / "t_case9_pf.m", settings=SLACK)) == approx(expected, abs=1e-6)


# The sum of absolute flows from MATPOWER 8.1's rundcpf, in Octave.
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("case33bw", 27.02),
        ("case141", 187.163625),
        ("case70da", 31.2104),
        ("case533mt_hi", 81.625414),
        ("case300", 55152.903786),
        ("case_RTS_GMLC", 13612.019177),
        ("case1888rte", 377874.716042),
        ("case2869pegase", 724891.522234),
        ("case8387pegase", 1774055.603458),
    ],
)
def test_matpowers_cases(name, total):
    result = dtess.flow(MATPOWER / f"{name}.m", settings=SLACK)
    assert np.abs(flows(result)).sum() == approx(total, abs=1e-5)


def test_a_dc_link_delivers_its_set_point_less_its_losses():
    row = "1 70 1 25 24 0 0 1 1 0 99 0 0 0 0 0.5 0.02"
    result = dtess.flow(tiny(f"mpc.dcline = [{row}; 1 5 0 9 9 {'0 ' * 12}];"), settings=SLACK)
    arriving = sum(b.flow_mw * ((b.to_bus == 70) - (b.from_bus == 70)) for b in result.branches)
    assert arriving == approx(90 + 10 + 5 - (25 - 0.5 - 0.02 * 25))
    assert [link.running for link in result.links] == [True, False]


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus_name = {'a', 'b', 'c', 'd'}';",
        "mpc.gencost = repmat([2 0 0 3], size(mpc.gen, 1), 1);",
        "for k = 1:3\n if k > 1, mpc.gencost(k, 2) = k; end\nend",
        "[rows, columns] = size(mpc.bus); fprintf('%d = rows\\n', rows);",
        "mpc.gencost = [1 2 3; 4 5];",
        "mpc.extra{3}.name = upper('x');",
        "end\nfunction x = helper(y)\n mpc.bus = y;",
    ],
    ids=lambda code: code[:24],
)
def test_code_that_no_flow_needs_is_passed_over(code):
    assert flows(dtess.flow(tiny(code))) == approx([85, 0, 20, 0])


@pytest.mark.parametrize(
    "code",
    [
        "k = rand(1); mpc.bus(:, 3) = k * mpc.bus(:, 3);",
        "pi = rand(1); mpc.baseMVA = pi;",
        "mpc = scale_load(2, mpc);",
        "[x, mpc] = deal(1, 2);",
        "x = evalc('mpc.bus(2, 3) = 1');",
        "if rand > 0.5, return; end",
        "if (rand > 0.5) mpc.baseMVA = 1; end",
        "while rand > 0.5, mpc.gen(1, 2) = 0; end",
        "mpc.dcline = links();",
        "all = [true true true true]; mpc.bus(all, 3) = 1;",
    ],
)
def test_code_that_could_change_a_flow_is_refused(code):
    assert refused(dtess.flow, tiny(code)).startswith("tiny.m, line 18: cannot follow")


def test_switches_are_ties_after_the_branches():
    case = CASE.replace(
        "mpc.bus_name", "mpc.switch = [1 70 0 0 1 0 1; 5 70 0 0 0 0 1];\nmpc.bus_name"
    )
    *lines, closed, opened = dtess.flow(write("switched.m", case)).branches
    assert (closed.name, closed.flow_mw, opened.closed) == ("switch 1", approx(85), False)
    assert [line.flow_mw for line in lines] == approx([0, 0, 20, 0])


@pytest.mark.parametrize("in_a_struct", [True, False])
def test_a_mat_file_reads_like_the_m_file(in_a_struct):
    tables = read_script(CASE).numbers
    savemat("tiny.mat", {"mpc": tables} if in_a_struct else tables, do_compression=True)
    assert flows(dtess.flow("tiny.mat")) == approx([85, 0, 20, 0])
    assert dtess.flow("tiny.mat").branches == dtess.flow(tiny()).branches


@pytest.mark.parametrize(
    ("content", "message"), [(b"MATLAB 7.3 MAT", "-v7"), (b"nonsense" * 40, "not a readable MAT")]
)
def test_a_mat_file_that_cannot_be_read(content, message):
    Path("bad.mat").write_bytes(content)
    assert message in refused(dtess.flow, "bad.mat")


def test_a_grid_of_100_000_buses_loads():
    buses = "\n".join(f"{k} 1 0.001 0 0 0 1 1 0 0" for k in range(1, 100_001))
    branches = "\n".join(f"{k // 2} {k} 0 0.1 0 0 0 0 0 0 1" for k in range(2, 100_001))
    gen = "1 100 0 0 0 1 100 1 200 0"
    text = f"mpc.baseMVA = 100; mpc.bus = [{buses}]; mpc.gen = [{gen}]; mpc.branch = [{branches}];"
    assert dtess.check(write("large.m", text)).description.startswith("100,000 buses")
