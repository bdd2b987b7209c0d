import math
import zipfile
from pathlib import Path

import pandas
import pytest
from pytest import approx

import dtess
from tests.grid.formats.samples import flows, grid_of, powsybl_pair, said
from tests.support import write


@pytest.fixture(scope="module")
def powsybl():
    import pypowsybl

    return pypowsybl


def saved(network):
    return write("grid.xiidm", network.save_to_string())


def limits(network, element, side, kind, values):
    rows = [
        (element, side, f"{seconds} s", kind, value, seconds) for seconds, value in values.items()
    ]
    columns = ["element_id", "side", "name", "type", "value", "acceptable_duration"]
    network.create_loading_limits(pandas.DataFrame(rows, columns=columns).set_index("element_id"))


def cgmes_files(network, version="16"):
    network.save(Path("saved.zip").absolute(), "CGMES", {"iidm.export.cgmes.cim-version": version})
    with zipfile.ZipFile("saved.zip") as archive:
        archive.extractall("case")
    return {path.stem.rpartition("_")[2]: path for path in Path("case").iterdir()}


def test_xiidm_with_limits_places_and_ac_data():
    network = powsybl_pair()
    limits(network, "L1", "ONE", "CURRENT", {-1: 1000, 1200: 1200, 60: 1500, 10: 1e300})
    limits(network, "L1", "TWO", "APPARENT_POWER", {-1: 650})
    limits(network, "L2", "ONE", "CURRENT", {-1: 99999})
    network.create_extensions("substationPosition", id="SA", latitude=48.5, longitude=2.5)
    grid, mw_per_a = grid_of(saved(network)), math.sqrt(3) * 0.4
    assert flows("grid.xiidm") == approx([60, 30])
    assert grid.branches.continuous_mw.tolist() == [650, 0]
    assert (grid.branches.lte_mw[0], grid.branches.ste_mw[0]) == approx(
        (1200 * mw_per_a, 1500 * mw_per_a)
    )
    assert (*grid.buses.station, *grid.buses.area) == ("Alder", "Birch", "FR", "BE")
    assert (grid.buses.x[0], grid.buses.y[0], grid.units.voltage_pu[0]) == (2.5, 48.5, 1.02)
    assert grid.branches.x_pu.tolist() == approx([0.01, 0.02])


def test_a_line_that_is_open_at_one_end_carries_nothing():
    network = powsybl_pair()
    network.update_lines(id="L2", connected2=False)
    assert flows(saved(network)) == approx([90, 0])


def test_a_boundary_export_is_no_load_and_wind_holds_no_island():
    network = powsybl_pair()
    network.create_boundary_lines(
        id="X", voltage_level_id="VB", bus_id="B", p0=40, q0=0, r=0, x=5, g=0, b=0
    )
    network.create_generators(
        **{"id": "W", "voltage_level_id": "VB", "bus_id": "B", "energy_source": "WIND"},
        **{"target_p": 40, "target_q": 0, "min_p": 0, "max_p": 300, "voltage_regulator_on": False},
    )
    source = saved(network)
    assert flows(source) == approx([60, 30, 40])
    assert dtess.flow(source, trip_branch=3).loss_mw == 0
    assert dtess.flow(source, trip_branch=[1, 2]).loss_mw == approx(90)


@pytest.mark.parametrize(
    "example",
    [
        "four_substations_node_breaker_network",
        "micro_grid_be_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ],
)
def test_flows_are_those_of_openloadflow(powsybl, example):
    """With a phase shifter, DC links, three windings, boundary lines and tie lines among them."""
    network = getattr(powsybl.network, f"create_{example}")()
    shunts = network.get_shunt_compensators().index  # It ignores their MW, and we do not.
    network.update_shunt_compensators(id=shunts, connected=[False] * len(shunts))
    mode = powsybl.loadflow.ComponentMode.ALL_CONNECTED
    settings = powsybl.loadflow.Parameters(hvdc_ac_emulation=False, component_mode=mode)
    powsybl.loadflow.run_dc(network, settings)
    units = network.get_generators()
    network.update_generators(id=units.index, target_p=-units["p"].to_numpy())
    tables = pandas.concat([network.get_lines(), network.get_2_windings_transformers()])
    theirs = {it.name or it.Index: it.p1 for it in tables.itertuples()}
    ours = {it.name: it.flow_mw for it in dtess.flow(saved(network)).branches}
    assert {name: ours[name] for name in theirs} == approx(theirs, abs=1e-3)


def test_breakers_come_last_and_are_no_outages(powsybl):
    grid = grid_of(saved(powsybl.network.create_four_substations_node_breaker_network()))
    assert grid.outages(grid.branches.in_service) == [(1,), (2,), (3,)]
    assert "S1VL2_COUPLER" in grid.branches.name[3:]
    assert (grid.left_out, grid.compensators.name[-1]) == ((), "SVC")
    assert grid.links.set_mw.tolist() == [10, 80]


def test_windings_and_the_halves_of_a_tie_line_trip_together(powsybl):
    tied = powsybl.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    assert sorted(set(grid_of(saved(tied)).elements.values())) == [(3, 4), (5, 6)]
    wound = grid_of(saved(powsybl.network.create_micro_grid_be_network()))
    assert set(wound.elements.values()) == {(6, 7, 8)}


@pytest.mark.parametrize("version", ["16", "100"])
def test_cgmes_as_a_folder_and_as_a_zip_of_zips(version):
    files = cgmes_files(powsybl_pair(), version)
    # Coordinates make the library read CGMES 3 without its loads.
    files["SV"].write_text(
        files["SV"].read_text("utf-8") + "<!-- cim:PositionPoint.xPosition -->", "utf-8"
    )
    with zipfile.ZipFile("nested.zip", "w") as outer:
        for name, path in files.items():
            with (
                outer.open(f"deep/{name}.zip", "w") as stream,
                zipfile.ZipFile(stream, "w") as inner,
            ):
                inner.write(path)
    assert flows("case") == flows("nested.zip") == approx([60, 30])
    assert grid_of("case").read_as == "CGMES"


def test_cgmes_must_be_one_whole_case():
    files = cgmes_files(powsybl_pair())
    later = write("case/later_SSH.xml", files["SSH"].read_text("utf-8").replace(">90<", ">70<"))
    with pytest.raises(dtess.InputError, match="same profile of the same grid"):
        grid_of("case")
    Path(later).unlink()
    files["SSH"].unlink()
    with pytest.raises(dtess.InputError, match="has no SSH file"):
        grid_of("case")


def test_ucte():
    source = write(
        "grid.uct",
        "##C 2007.05.01\n##N\n##ZFR\n"
        "FALDER11 Alder        0 3 400.00 0.00000 0.00000 -90.000 0.00000 0.00000 -500.00"
        " 9000.00 -9000.0\n"
        "FBIRCH11 Birch        0 0        90.0000 0.00000 0.00000 0.00000\n##L\n"
        "FALDER11 FBIRCH11 1 0 0.0000 16.000 0.000000   1000\n"
        "FALDER11 FBIRCH11 2 0 0.0000 32.000 0.000000   9999\n"
        "FALDER11 FBIRCH11 3 8 0.0000 32.000 0.000000   1000\n",
    )
    grid = grid_of(source)
    assert flows(source) == approx([60, 30, 0])
    assert grid.branches.continuous_mw[:2].tolist() == approx([math.sqrt(3) * 380, 0])
    assert (grid.units.max_mw[0], grid.buses.reference.tolist()) == (500, [True, False])
    assert "9,999 is a placeholder" in said(source)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", ["grid.xiidm", "case/grid_EQ.xml"])
def test_xml_with_entities_never_reaches_the_library(name, encoding):
    text = (
        '<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]><network>&b;</network>'
    )
    Path(write(name, "")).write_text(text, encoding)
    with pytest.raises(dtess.InputError, match="DOCTYPE"):
        grid_of(Path(name).parts[0])


def test_names_in_a_declared_code_page():
    text = powsybl_pair().save_to_string().replace("UTF-8", "GBK").replace("Alder", "北京")
    Path("grid.xml").write_bytes(text.encode("gbk"))
    assert grid_of("grid.xml").buses.station[0] == "北京"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xml", "<html></html>", "neither XIIDM nor CGMES"),
        ("a.xiidm", "words", "not valid XML"),
        ("a.xiidm", "<network/>", "not valid XIIDM"),
        ("a.uct", "words", "no block of nodes"),
        ("a.uct", "##C\n##N\n##ZFR\nFALDER11 Alder        0 x\n", "line 4: the node type"),
    ],
)
def test_refusals(name, text, message, capfd):
    with pytest.raises(dtess.InputError, match=message):
        grid_of(write(name, text))
    assert capfd.readouterr() == ("", "")
