import re
from pathlib import Path

import pytest

import dtess
from tests.support import ROOT, refused, twin_lines, write

STUDY = (ROOT / "cases/studies/rts79-stressed.toml").read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "gbk", "cp1252"])
def test_a_study_reads_the_same_however_it_was_saved(encoding):
    remark = "# 电网调度\n" if encoding == "gbk" else "# Größe\n"
    typed = STUDY.replace('"8min"', '"8 Minutes"').replace("rating_scale", "Rating_Scale")
    Path("mine.toml").write_bytes((remark + typed).replace("\n", "\r\n").encode(encoding))
    assert dtess.run("mine.toml").nodes == dtess.run("rts79-stressed").nodes


def test_all_faults_are_reported_at_once():
    text = """
        case = "rts79"
        load_scale = 2
        [conditions]
        rating_scal = 0.7
        units_out = [34, true]
        [rules]
        islands = "main-onyl"
        min_probability = 2
        [rules.allowable]
        short = 15
        [[events]]
        trip_bus = 25
        [[events]]
        at = "1min"
    """
    assert refused(dtess.run, write("bad.toml", text)).split("\n") == [
        "bad.toml, conditions.units_out[1]: there is no unit 34; the grid has units 1 to 33",
        "bad.toml, conditions.units_out[2]: true is not a number",
        "bad.toml, conditions.rating_scal: unknown key; did you mean 'rating_scale'?",
        "bad.toml, rules.islands: 'main-onyl' is not a choice here; did you mean 'main-only'?",
        "bad.toml, rules.allowable.short: 15 is not a duration; write a number from 0 up with "
        'its unit, such as "30s", "7.5min" or "24h"',
        "bad.toml, rules.min_probability: 2 is out of range; it must be at most 1",
        "bad.toml, events[1].trip_bus[1]: there is no bus 25; the nearest number is 24",
        "bad.toml, events[2]: this event does nothing; give one of: trip_branch, trip_unit, "
        "trip_bus, trip_link, trip_shunt, black_out, darken_bus, change_load, derate_branch, "
        "freeze_measurement, silence_alarms, "
        "restore_telemetry",
        "bad.toml, load_scale: this key belongs under [conditions]",
    ]
    assert not Path("dtess.db").exists()


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("case = \u201crts79\u201d", "straight quotes"),
        (r'case = "C:\Users\grid.m"', "write a path with /"),
        ("load_scale = 1,1", "decimals with a point"),
        ("at = 15min", "in quotes"),
    ],
)
def test_slips_in_toml_name_their_line_and_cure(line, hint):
    message = refused(dtess.check, write("bad.toml", f"# mine\n{line}\n"))
    assert message.startswith("bad.toml, line 2: ")
    assert hint in message


def test_a_mistyped_name_gets_the_nearest():
    assert "did you mean 'rts79-stressed'" in refused(dtess.run, "rts79-stresed")
    assert "did you mean 'operator-a'" in refused(dtess.run, "rts79", "operator_a")


def test_a_new_study_finds_its_grid_from_its_own_folder():
    Path("studies").mkdir()
    path = dtess.new("studies/mine.toml", case=twin_lines())
    assert 'case = "../grid"' in path.read_text("utf-8")
    assert dtess.check(path).description.startswith("2 buses, 2 branches")
    assert "exists already" in refused(dtess.new, path)


@pytest.mark.parametrize(
    ("folder", "case", "buses"),
    [
        ("RTS79", "./RTS79", 2),
        ("rts79", Path("rts79"), 2),
        ("rts79", "rts79", 24),
        ("mine", ".\\mine", 2),
    ],
)
@pytest.mark.parametrize("home", [".", "link"])
def test_a_new_study_has_the_grid_that_was_named(folder, case, buses, home):
    Path(twin_lines()).rename(folder)
    Path("deep/down").mkdir(parents=True)
    Path("link").symlink_to("deep/down")
    assert len(dtess.flow(dtess.new(f"{home}/mine.toml", case=case)).buses) == buses


@pytest.mark.parametrize(
    ("template", "kind"), [("study", "study"), ("operator", "operator"), ("idac", "operator")]
)
def test_every_commented_line_of_a_template_works(template, kind):
    path = dtess.new("mine.toml", template)
    assert dtess.check(path).kind == kind
    write(path, re.sub(r"(?m)^# ([\w.]+ = |\[\[)", r"\1", path.read_text("utf-8")))
    assert dtess.check(path).kind == kind


def test_everything_bundled_is_sound_and_described():
    for item in dtess.catalog():
        assert item.description.endswith(".")
        assert dtess.check(item.name).name == item.name
