import base64
import gzip
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.grid.formats.samples import powsybl_pair, raw_text, rts_gmlc


def upload(server, name, files):
    encoded = {key: base64.b64encode(data).decode() for key, data in files.items()}
    return server.trainer.post("grids", json={"name": name, "files": encoded})


@pytest.mark.slow
def test_the_files_of_a_cgmes_case_are_picked_together(server, visit):
    powsybl_pair().save(Path("saved.zip").absolute(), "CGMES")
    with zipfile.ZipFile("saved.zip") as archive:
        archive.extractall("case")
    page = visit(server.links["trainer"])
    page.get_by_role("link", name="Exercises").click()
    page.get_by_label("Or upload").set_input_files(sorted(Path("case").iterdir()))
    expect(page.get_by_text("2 buses, 2 branches, 1 unit, 90.0 MW")).to_be_visible(timeout=90_000)
    expect(page.get_by_text("Read as CGMES.")).to_be_visible()


@pytest.mark.slow
def test_packed_files_and_folders_become_cases_and_nothing_else_is_kept(server):
    packed = upload(server, "one", {"My case.RAW.gz": gzip.compress(raw_text().encode())}).json()
    assert (packed["case"], packed["read_as"]) == ("grids/one.raw.gz", "PSS/E RAW 33")
    tables = {path.name: path.read_bytes() for path in rts_gmlc().iterdir()}
    assert upload(server, "many", tables).json()["read_as"] == "RTS-GMLC tables"
    assert server.trainer.get("grids").json()[-2:] == ["grids/many", "grids/one.raw.gz"]
    for files, message in (
        ({"case.pwb": b"1"}, "save it there as PSS/E RAW"),
        ({"../buses.csv": b"1", "units.csv": b"1"}, "cannot be the name"),
        ({"a.raw": b"1", "b.raw": b"1"}, "send one"),
        ({}, "send one"),
    ):
        assert message in upload(server, "bad", files).json()["error"]
    assert len(list(Path("exercises/grids").iterdir())) == 2


@pytest.mark.slow
def test_an_upload_has_its_folders_name_or_a_given_one_and_its_fault_beside_it(server, visit):
    folder = rts_gmlc().rename("north")
    (folder / ".DS_Store").write_bytes(b"0")
    page = visit(server.links["trainer"], tolerated=["422"])
    page.get_by_role("link", name="Exercises").click()
    page.get_by_label("Or its folder").set_input_files(folder)
    expect(page.get_by_text("grids/north: ")).to_be_visible(timeout=90_000)
    page.get_by_label("Name for an upload").fill("south")
    page.get_by_label("Or upload").set_input_files(sorted(folder.glob("*.csv"))[:2])
    card = page.locator("section", has=page.get_by_label("Or upload"))
    expect(card.get_by_role("alert")).to_contain_text("south", timeout=90_000)
