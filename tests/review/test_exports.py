import csv
import json
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import networkx
import pytest
from pytest import approx

import dtess
from dtess.review.lookup import find
from dtess.review.trees import stored_tree
from dtess.review.voltages import ac_check
from dtess.training.desk import set_up
from dtess.training.session import Session
from tests.support import leaves, needs, refused, write, write_grid
from tests.trainees import work


def scram_sequences(path):
    subprocess.run([needs("scram"), "--probability", "true", "-o", "out.xml", path], check=True)
    found = ElementTree.parse("out.xml").iter("sequence")
    return {sequence.get("name"): float(sequence.get("value")) for sequence in found}


@pytest.mark.parametrize(
    ("study", "operator"), [("paper-cascade", 0.1248), ("rts79-stressed", "expert"), ("rts79", 0)]
)
def test_scram_computes_the_same_sequence_probabilities(study, operator):
    run = dtess.run(study, operator)
    dtess.export(run.id, "open-psa", "tree.xml")
    expected = {f"tree1-node{leaf.id}": leaf.probability for leaf in leaves(run)}
    assert scram_sequences("tree.xml") == approx(expected, rel=1e-5, abs=0)


def test_a_sweep_exports_a_tree_for_each_event():
    sweep = dtess.sweep("rts79-stressed")
    dtess.export(sweep.id, "open-psa", "trees.xml")
    assert sum(scram_sequences("trees.xml").values()) == approx(38, abs=1e-4)
    dtess.export(sweep.id, "graphml", "tree.graphml", event="branch 7")
    graph = networkx.read_graphml("tree.graphml")
    ends = [data for node, data in graph.nodes(data=True) if not graph.out_degree(node)]
    assert networkx.is_arborescence(graph)
    assert sum(end["probability"] * end["loss_mw"] for end in ends) == approx(119.66846)


@pytest.mark.parametrize(
    ("format", "start"),
    [
        ("json", b"{"),
        ("csv", b"entry,"),
        ("graphml", b"<?xml"),
        ("svg", b"<?xml"),
        ("png", b"\x89PNG"),
        ("open-psa", b"<?xml"),
    ],
)
def test_an_exercise_in_every_format(format, start):
    dtess.export(work(dtess.exercise("single-overload")).id, format, "out")
    assert Path("out").read_bytes().startswith(start)


def test_training_records_are_dated_and_no_cell_is_a_formula():
    name = '=HYPERLINK("x") <b>'
    result = work(dtess.exercise("single-overload", name))
    dtess.export(name, "csv", "records.csv")
    with Path("records.csv").open(newline="", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["person"], row["won"], row["id"]) == (f"'{name}", "True", result.id)
    assert row["finished_at"][:19] == result.finished_at[:19]


def test_json_is_the_stored_result_and_bad_requests_write_nothing():
    run = dtess.run("rts79-stressed")
    dtess.export("last", "json", "run.json")
    assert json.loads(Path("run.json").read_text("utf-8")) == json.loads(json.dumps(run.to_dict()))
    before = Path("dtess.db").read_bytes()
    assert "did you mean 'graphml'" in refused(dtess.export, run.id, "grapml", "out")
    assert "there is no record" in refused(dtess.export, "run-00000000", "csv", "out")
    assert "there is no record" in refused(dtess.report, "run-00000000", "out.html")
    assert "this is the store" in refused(dtess.export, run.id, "csv", "dtess.db")
    assert not list(Path().glob("out*"))
    assert Path("dtess.db").read_bytes() == before


def test_the_ac_check_reports_voltages_or_that_it_does_not_converge():
    def check(load_mw):
        grid = write_grid(
            f"bus,load_mw,reference 1,0,1 2,{load_mw},0",
            "from_bus,to_bus,x_pu 1,2,0.5",
            "bus,output_mw,max_mw,voltage_pu 1,0,500,1",
        )
        return ac_check(dtess.flow(grid))

    # A lossless line has V^2 = (1 + sqrt(1 - (2 P x)^2)) / 2, and no solution beyond P = 1 / 2x.
    assert check(80).voltages_pu == approx({1: 1, 2: 0.8**0.5})
    assert "bus 2" in check(80).verdict
    assert "does not converge" in check(120).verdict


def test_practice_starts_at_the_node_with_the_rest_of_the_script():
    script = [{"trip_branch": 7}, {"at": "12min", "trip_unit": 3}]
    run = dtess.run("rts79-stressed", settings={"events": script})
    (failed,) = (node for node in run.nodes if node.parent == 0 and node.tripped)
    calm = dtess.run("rts79", settings={"events": script[:1]})
    assert "is over" in refused(
        stored_tree(find(Path("dtess.db"), calm.id)).practice, leaves(calm)[0].id
    )
    study, start = stored_tree(find(Path("dtess.db"), run.id)).practice(failed.id)
    desk = dtess.Desk(Session.begin(set_up(study, "A", "solo", None, 0, start=start), None))
    assert desk.telemetry().branches == run.state(failed.id).branches
    assert [(e.time_s, e.text) for e in desk.finish().log if e.kind == "event"] == [
        (240, "unit 3 trips")
    ]


def test_results_draw_themselves_in_a_notebook():
    assert dtess.run("rts79-stressed")._repr_png_().startswith(b"\x89PNG")


def test_the_ids_and_names_in_graphml_are_single_tokens():
    write("list.csv", "name,branch\n华东 <north> & south,7\nthe other,23\n")
    dtess.export(
        dtess.sweep("rts79-stressed", "average", events="list.csv").id, "graphml", "all.graphml"
    )
    tokens = re.findall(
        r' (?:id|source|target|key|attr\.name)="([^"]*)"', Path("all.graphml").read_text("utf-8")
    )
    assert "tree2-node1" in tokens
    assert [token for token in tokens if not re.fullmatch(r"[\w.:-]+", token, re.ASCII)] == []
    graph = networkx.read_graphml("all.graphml")
    assert networkx.number_weakly_connected_components(graph) == 2
    assert {name for _, name in graph.nodes(data="tree")} == {"华东 <north> & south", "the other"}
