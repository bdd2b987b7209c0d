import logging
from pathlib import Path

import pandas
import pytest
from pytest import approx

import dtess
from tests.grid.formats.samples import flows, grid_of, said
from tests.support import write

TABLES = {
    "buses": "name,v_nom,x,y,carrier\nAlder,380,9.5,50,AC\nBirch,380,10,51,AC\nGas,1,0,0,gas",
    "lines": "name,bus0,bus1,x,s_nom\nL1,Alder,Birch,14.44,100\nL2,Alder,Birch,28.88,80",
    "generators": "name,bus,p_nom,control\nG,Alder,500,Slack",
    "loads": "name,bus,p_set\nD,Birch,90",
}


def folder(**tables):
    for name, text in (TABLES | tables).items():
        write(f"net/{name.replace('__', '-')}.csv", text + "\n")
    return "net"


def test_a_folder_is_read_in_silence_and_without_the_network(monkeypatch, capfd):
    asked = []
    monkeypatch.setattr("urllib.request.urlopen", lambda *call, **_: asked.append(call))
    handlers = list(logging.getLogger().handlers)
    grid = grid_of(folder() + "/lines.csv")
    assert (asked, capfd.readouterr(), logging.getLogger().handlers) == ([], ("", ""), handlers)
    assert grid.branches.x_pu.tolist() == approx([0.01, 0.02])
    assert (grid.buses.name.tolist(), grid.buses.x.tolist()) == (["Alder", "Birch"], [9.5, 10])
    assert (grid.units.output_mw[0], grid.left_out) == (90, ("1 non-electric bus",))


def test_the_snapshot_with_the_highest_load_and_its_wind():
    source = folder(
        snapshots=",snapshot\n0,2030-01-01 00:00\n1,2030-01-01 00:30",
        loads__p_set=",D\n0,50\n1,150",
        generators="name,bus,p_nom,carrier,ramp_limit_up\nG,Alder,500,gas,0.3\nW,Birch,200,onwind,",
        generators__p_set=",W\n0,5\n1,30",
    )
    grid = grid_of(source)
    assert (grid.units.output_mw.tolist(), grid.units.dispatchable.tolist()) == ([120, 30], [1, 0])
    assert grid.units.ramp_mw_per_min[0] == approx(500 * 0.3 / 30)
    assert "Of 2 snapshots, 2030-01-01 00:30:00 is read" in " ".join(grid.warnings)


def test_links_storage_and_other_carriers():
    source = folder(
        links="name,bus0,bus1,p_set,efficiency,p_nom\nDC,Alder,Birch,40,0.75,50\nCCGT,Gas,Birch,20,0.5,100",
        storage_units="name,bus,p_nom,p_set\nS,Birch,30,20",
    )
    result = dtess.flow(source)
    assert [it.flow_mw for it in result.branches] == approx([20, 10])
    assert [it.output_mw for it in result.units] == approx([70, 20, 10])


def test_netcdf_has_the_flows_of_lpf():
    import pypsa

    network = pypsa.Network()
    network.add("Bus", ["7", "8", "9"], v_nom=[380, 380, 110])
    network.add(
        "Line",
        "twin",
        bus0="7",
        bus1="8",
        type="Al/St 240/40 4-bundle 380.0",
        length=80,
        num_parallel=2,
        s_nom=300,
    )
    network.add(
        "Transformer",
        ["T1", "T2"],
        bus0=["7", "8"],
        bus1="9",
        x=0.1,
        s_nom=[200, 300],
        tap_ratio=[1.1, 0.95],
        tap_side=[0, 1],
        phase_shift=[3, 0],
    )
    network.add("Generator", "G", bus="7", p_nom=900, control="Slack")
    network.add("Load", ["D8", "D9"], bus=["8", "9"], p_set=[100, 150])
    network.lpf()
    network.export_to_netcdf("grid.nc")
    twin, one, two = pandas.concat([network.lines_t.p0, network.transformers_t.p0], axis=1).iloc[0]
    grid = grid_of("grid.nc")
    assert flows("grid.nc") == approx([twin / 2, one, two, twin / 2])
    assert grid.branches.solved_mw.tolist() == approx([twin / 2, one, two, twin / 2])
    assert (grid.buses.bus.tolist(), grid.branches.continuous_mw[3]) == ([7, 8, 9], 150)


def test_results_go_before_set_points_and_shedding_is_no_unit():
    source = folder(
        generators="name,bus,p_nom,p_nom_extendable,p_nom_opt,carrier\nG,Alder,0,True,85,gas\nV,Birch,1e6,False,1e6,load",
        generators__p=",G,V\nnow,85,5",
    )
    grid = grid_of(source)
    assert (grid.units.in_service.tolist(), grid.units.max_mw[0], grid.demand_mw[1]) == (
        [1, 0],
        85,
        85,
    )
    assert "stand for load shedding" in " ".join(grid.warnings)


def test_a_folder_that_a_spreadsheet_saved():
    folder()
    for path in Path("net").iterdir():
        path.write_bytes(path.read_text("utf-8").replace("Birch", "Mühle").encode("cp1252"))
    assert grid_of("net").buses.name[1] == "Mühle"
    assert "Windows-1252" in said("net")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lines": TABLES["lines"].replace(",x,", ",X,")}, "unknown column 'X'; did you mean 'x'"),
        ({"loads": TABLES["loads"].replace(",", ";")}, "commas between cells"),
        ({"loads": "name,bus,p_set\nD,Beech,90"}, "Load D: bus 'Beech' is not in the table"),
        ({"lines": "name,bus0,bus1,s_nom\nL1,Alder,Birch,100"}, "no line has a reactance"),
        ({"generators": "name,bus,marginal_cost\nG,Alder,5\nH,Birch,9"}, "run n.optimize"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(dtess.InputError, match=message):
        grid_of(folder(**tables))


def test_netcdf_files_that_are_refused(monkeypatch):
    import xarray

    xarray.Dataset({"rain": ("day", [1.0])}).to_netcdf("weather.nc")
    xarray.Dataset({"buses_i": ("bus", [1.0] * 100)}).to_netcdf("large.nc")
    monkeypatch.setattr("dtess.grid.formats.pypsa.files.LOADED_MB", 0)
    for name, message in (
        ("weather.nc", "no PyPSA network"),
        ("large.nc", "unpacks to more"),
        (write("text.nc", "words"), "not a netCDF"),
    ):
        with pytest.raises(dtess.InputError, match=message):
            grid_of(name)
