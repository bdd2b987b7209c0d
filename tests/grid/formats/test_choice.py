import bz2
import gzip
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess.grid.formats.choice import SUFFIXES
from tests.grid.formats.samples import flows, grid_of, raw, raw_text, rts_gmlc
from tests.support import twin_lines, write


def zipped(**files):
    with zipfile.ZipFile("packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return "packed.zip"


def test_the_tables_of_rts_gmlc():
    grid = grid_of(rts_gmlc() / "gen.csv")
    branches, units = grid.branches, grid.units
    assert (branches.lte_mw[0], branches.outages_per_year[0], branches.repair_h[0]) == (
        193,
        0.24,
        16,
    )
    assert (units.ramp_mw_per_min[0], units.mttf_h[0], units.mttr_h[0]) == (3, 450, 50)
    assert units.inertia_s.tolist() == [2.8, 0]
    assert (units.dispatchable.tolist(), grid.links.outages_per_year[0]) == ([1, 0], 0.22)
    assert (grid.buses.station[0], grid.buses.x[0], grid.warnings) == ("Abel", -113.8, ())
    # 150 MW, less 20 of sun and the 99.8 that the link brings, over x and twice x
    assert flows("rts") == approx([30.2 * 2 / 3, 30.2 / 3])


def changed_rts_gmlc(name, old, new):
    table = rts_gmlc() / f"{name}.csv"
    table.write_text(table.read_text("utf-8").replace(old, new), "utf-8")
    return grid_of("rts")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("branch", "175,193", ",193", "line 2, Cont Rating"),
        ("bus", "PQ", "Off", "line 3: Bus Type is 'Off'"),
        ("dc_branch", "5,100,500", "5,1e200,500", "line 2: the link would lose more"),
        ("dc_branch", "5,100,500", "5000,100,500", "line 2: the link would lose more"),
    ],
)
def test_a_bad_cell_of_rts_gmlc_is_named(name, old, new, message):
    with pytest.raises(dtess.InputError, match=rf"{name}\.csv, {message}"):
        changed_rts_gmlc(name, old, new)


def test_the_bus_types_of_rts_gmlc():
    assert changed_rts_gmlc("bus", "Ref", "3").buses.reference.tolist() == [True, False]
    assert changed_rts_gmlc("bus", "PQ", "Isolated").buses.in_service.tolist() == [True, False]


def test_what_rts_gmlc_leaves_blank_is_said():
    assert "without a Fuel" in changed_rts_gmlc("gen", "Solar", "").warnings[0]
    grid = changed_rts_gmlc("dc_branch", "100,500", "100,")
    assert "a DC link without its voltage in kV has no losses" in grid.assumed


def test_an_archive_is_what_it_holds():
    Path("a.raw.gz").write_bytes(gzip.compress(raw_text().encode()))
    Path("a.raw.bz2").write_bytes(bz2.compress(raw_text().encode()))
    one = zipped(**{"../../case/a.raw": raw_text(), "README.txt": "words"})
    assert flows("a.raw.gz") == flows("a.raw.bz2") == flows(one) == approx([90])
    assert not Path("../../case").exists()
    tables = {f"grid/{path.name}": path.read_text("utf-8") for path in Path(twin_lines()).iterdir()}
    assert flows(zipped(**tables)) == approx([60, 60])
    assert grid_of("packed.zip").name == "packed"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.raw": "0,100,33", "b.raw": "0,100,33"}, "holds 2 grid files"),
        ({"x/a.raw": "1", "y/a.raw": "2"}, "two files 'a.raw'"),
        ({"a.raw": "words"}, r"^packed\.zip/a\.raw, line 1"),
        ({"a.raw": " " * 1_100_000}, "unpacks to more than 1 MB"),
        ({f"{k}.xml": "" for k in range(1001)}, "more than 1,000 files"),
    ],
)
def test_archives_that_are_refused(files, message, monkeypatch):
    monkeypatch.setattr("dtess.grid.formats.archives.UNPACKED_MB", 1)
    with pytest.raises(dtess.InputError, match=message):
        grid_of(zipped(**files))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_reader_crashes_on_a_file_of_another_kind(suffix):
    Path(f"grid{suffix}").write_bytes(bytes(range(256)) * 4)
    with pytest.raises(dtess.InputError, match=f"^grid{suffix}"):
        grid_of(f"grid{suffix}")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("net.p", "pandapower.to_json"), ("case.PWB", "RAW version 33"), ("n.h5", "export_to_netcdf")],
)
def test_what_is_not_read_has_a_way_out(name, remedy):
    with pytest.raises(dtess.InputError, match=remedy):
        grid_of(write(name, "anything"))


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("powerio", raw),
        ("pypowsybl", lambda: write("grid.xiidm", "<network/>")),
        ("pypsa", lambda: write("grid.nc", "CDF")),
    ],
)
def test_without_the_extra_the_message_names_it(module, source, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(dtess.InputError, match=r"the extra dtess\[formats\]"):
        grid_of(source())


def test_a_bundled_study_imports_no_reader_of_the_extra():
    script = "import sys, dtess, dtess.cli; dtess.flow('rts79-stressed'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, encoding="utf-8"
    )
    modules = set(done.stdout.split())
    assert "dtess.grid.formats.choice" in modules
    assert not modules & {"powerio", "pypowsybl", "pypsa", "xarray", "dtess.grid.formats.draft"}
