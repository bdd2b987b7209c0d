"""Two lines of 100 MW feed 120 MW. One alone must shed 20 MW, or trips and loses all."""

from pytest import approx, raises

import dtess
from dtess.adequacy.comparison import compare
from dtess.dispatcher.profiles import load_profile
from dtess.study.definition import load_study
from tests.support import cli, refused, write, write_grid

RATE, REPAIR_H = 8.76, 100
OUT = 1 / 11
FIRST_FAILURES = (1 - OUT) ** 2 * 2 * RATE
STATES_MWH = 8760 * (2 * OUT * (1 - OUT) * 20 + OUT**2 * 120)
TWO_HOURS = {"rules.restoration_time": "2h"}


def lines(ratings="100,130,150", rate=RATE, folder="grid"):
    line = f"1,2,0.1,{ratings},{rate},{REPAIR_H}"
    return write_grid(
        "bus,load_mw 1,0 2,120",
        f"from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw,outages_per_year,repair_h {line} {line}",
        "bus,output_mw,max_mw 1,120,500",
        folder,
    )


def near(estimate, exact):
    assert estimate.value == approx(exact, abs=3.5 * estimate.standard_error + 1e-6)
    assert estimate.standard_error <= 0.05 * abs(exact)


def added(grid, operator, **settings):
    return dtess.adequacy(grid, operator, settings=settings, precision=0.03, store=None)


def test_the_dispatcher_adds_frequency_times_avoidable_loss_times_duration():
    result = added(lines(), 0.1, **TWO_HOURS)
    near(result.operator.avoidable_mw_per_year, FIRST_FAILURES * 0.1 * 100)
    near(result.operator.dispatcher_mwh_per_year, FIRST_FAILURES * 0.1 * 100 * 2)
    near(result.operator.entering_mwh_per_year, 0)
    near(result.operator.total_mwh_per_year, STATES_MWH + FIRST_FAILURES * 20)
    assert {row.event for row in result.operator.failures} == {"branch 1", "branch 2"}
    assert any("at most 2h" in line for line in result.assumptions)


def test_a_trip_that_leaves_no_time_is_not_the_dispatchers_doing():
    result = added(lines("100,105,110"), 0.1)
    near(result.operator.dispatcher_mwh_per_year, 0)
    near(result.operator.entering_mwh_per_year, FIRST_FAILURES * 100 * REPAIR_H)
    assert any("upper bound" in line for line in result.assumptions)


def test_a_job_costs_the_load_that_is_being_served():
    job = {"name": "work", "per_year": 4, "failure_probability": 0.5, "trip_bus": 2}
    result = added(lines(), 0, jobs=[job | {"repair_time": "3h"}])
    near(result.operator.entering_mwh_per_year, 2 * 3 * (120 - STATES_MWH / 8760))


def test_variants_share_their_states_so_that_differences_are_sharp():
    study = load_study(lines(), TWO_HOURS)
    sounder = load_study(lines(rate=RATE / 2, folder="sounder"), TWO_HOURS)
    now, better = (load_profile(chance).operator for chance in (0.1, 0.099))
    variants = [(study, now), (study, better), (sounder, now)]
    first, trained, kept = compare(study, variants, precision=0.03).variants
    near(first.total_removed, 0)
    near(trained.total_removed, FIRST_FAILURES * 0.001 * 100 * 2)
    out = 1 / 21
    dispatcher_mwh = (1 - out) ** 2 * RATE * 20
    near(kept.dispatcher_removed, FIRST_FAILURES * 20 - dispatcher_mwh)
    near(kept.total, 8760 * (2 * out * (1 - out) * 20 + out**2 * 120) + dispatcher_mwh)
    with raises(ValueError, match="rules"):
        compare(study, [(load_study(lines()), now)])


def test_remedies_rank_by_what_the_dispatcher_adds():
    own = [
        {"name": name, "of": "operator", "set": {"failure_probability": chance}}
        for name, chance in (("better", 0.05), ("flawless", 0))
    ]
    result = dtess.remedies(lines(), 0.1, settings=TWO_HOURS | {"remedies": own}, by="dispatcher")
    assert [row.remedy for row in result.remedies] == ["flawless", "better"]
    near(result.dispatcher_mwh_per_year, FIRST_FAILURES * 20)
    near(result.remedies[1].dispatcher_mwh_per_year, FIRST_FAILURES * 10)
    near(result.total_mwh_per_year, STATES_MWH + FIRST_FAILURES * 20)
    assert "not sampled" in refused(dtess.remedies, lines(), samples=500)


def test_remedies_rank_over_the_loads_of_a_year():
    """At half the load one line is enough, and only the loss of both costs anything."""
    own = {"remedies": [{"name": "flawless", "of": "operator", "set": {"failure_probability": 0}}]}
    write("year.csv", "hours,scale\n2184,1\n6552,0.5\n")
    given = {"settings": TWO_HOURS | own, "load_profile": "year.csv"}
    result = dtess.remedies(lines(), 0.1, by="total", **given)
    at_peak_mwh, at_half_mwh = STATES_MWH + FIRST_FAILURES * 20, 8760 * OUT**2 * 60
    near(result.total_mwh_per_year, (2184 * at_peak_mwh + 6552 * at_half_mwh) / 8760)
    near(result.remedies[0].total_mwh_per_year, FIRST_FAILURES * 20 * 2184 / 8760)
    assert (result.hours_per_year, result.load_levels, result.peak_load_mw) == (8736, 2, 120)
    assert "add --by" in refused(dtess.remedies, lines(), **given)
    given = "--load-profile", "year.csv", "--samples", "300", "--operator", "operator-b"
    shown = " ".join(cli("remedies", "grid", "--by", "total", *given).stdout.split())
    assert "With overlaps, in 8,736 hours at 2 levels up to 120 MW" in shown


def test_drills_are_chosen_where_only_overlaps_need_the_dispatcher():
    """At 84 MW no single outage overloads, but the year has a peak of 120 MW."""
    settings, loads = TWO_HOURS | {"conditions.load_scale": 0.7}, [1, 1 / 0.7]
    given = {"settings": settings, "load_levels": loads, "samples": 1000}
    grid = lines("100,110,150")
    result = dtess.remedies(grid, "novice", by="dispatcher", **given)
    (drills,) = (it for it in result.remedies if it.remedy == "drills")
    before, after = (
        dtess.adequacy(grid, who, **given, store=None).operator.dispatcher_mwh_per_year
        for who in ("novice", load_profile("novice").changed({"drilled": ["all"]}))
    )
    assert drills.removed_mw_per_year == 0
    assert drills.dispatcher_mwh_per_year.value == approx(before.value - after.value, rel=0.25)
    assert before.value > 2 * after.value
    alone = dtess.remedies(grid, "novice", settings=settings)
    assert any(line.startswith("No drills are tried") for line in alone.assumptions)


def test_loads_that_may_not_be_what_was_meant():
    def warnings(**loads):
        jobs = {"jobs": [{"name": "j", "per_year": 1, "failure_probability": 0.1, "trip_bus": 2}]}
        found = dtess.remedies(lines(), 0, by="total", samples=100, settings=jobs, **loads)
        return " ".join(found.warnings)

    write("peak.csv", "hours,scale\n60,0.87\n8700,0.5\n")
    write("curve.csv", "hours,scale\n100,1\n3000,0.8\n8760,0.5\n")
    assert "down from 87% to 85%" in warnings(load_profile="peak.csv", load_step=0.05)
    assert "steps of 10%" in warnings(load_profile="peak.csv", load_step=0.1)
    assert "lasts 11,860 hours" in warnings(load_profile="curve.csv")
    assert "'1,05' as two levels" in warnings(load_levels="1,05")
    assert "two levels" not in warnings(load_levels="0.8,1,1.1")
    for loads, words in (
        ({"load_levels": {0.5: 8000, 1: 760}}, "equal shares"),
        ({"load_profile": [0.5, 1]}, "path of a table"),
        ({"load_profile": "peak.csv", "load_step": "0.1"}, "not a number"),
    ):
        for call in (dtess.sweep, dtess.adequacy):
            assert words in refused(call, lines(), **loads)


def test_the_error_covers_a_change_in_a_rare_component_that_does_not_matter():
    """Load is lost while the unit is out. No flow needs the spur, which is hardly ever out."""

    def study(rate):
        return load_study(
            write_grid(
                "bus,load_mw 1,0 2,120 3,0",
                f"from_bus,to_bus,x_pu,outages_per_year,repair_h 1,2,0.1,0,1 2,3,0.1,{rate},10",
                "bus,output_mw,max_mw,mttf_h,mttr_h 1,120,500,900,100",
                f"grid{rate}",
            )
        )

    now, sounder, nobody = study(0.2), study(0.1), load_profile(0).operator
    change_mwh = 8760 * 12 * 0.1 * 10 / 8760
    for seed in range(5):
        found = compare(now, [(now, nobody), (sounder, nobody)], samples=300, seed=seed)
        removed = found.variants[1].total_removed
        assert abs(removed.value) < 3 * removed.standard_error < change_mwh
