"""Lifetimes, inspections and outage records as people keep them."""

from datetime import date

import pytest
from pytest import approx
from scipy import stats

import dtess
from dtess.equipment import evaluate, fit_lifetimes
from tests.support import ROOT, refused, write
from tests.workbooks import book_of, saved

LIVES = [(620, 1), (910, 1), (1400, 1), (2050, 1), (3300, 1), (5100, 0)]
INSPECTIONS = (ROOT / "cases/equipment/terminal-box.csv").read_text("utf-8").splitlines()[2:]


def lives(header, row="{},{}", words=(0, 1), end=""):
    rows = (row.format(time, words[failed]) for time, failed in LIVES)
    return write("lives.csv", "\n".join([header, *rows, end]))


@pytest.mark.parametrize(
    "source",
    [
        lambda: lives("Time (hours),Failed (1/0)", "{},{:.2f}", end="# seen by Wu, June"),
        lambda: lives("time,failed", '"{:,}",{}'),
        lambda: lives("运行时间/h,是否失效", words="否是", end="合计,5"),
        lambda: lives("寿命,状态", words=("正常", "失效")),
        lambda: lives("age,censored", "{} h,{}", words=(1, 0), end="0 h,1"),
        lambda: lives("unit,time,failed", "K,{},{}", end="# K,4,1"),
        lambda: saved(book_of(寿命=[("运行时间", "是否故障"), *LIVES])),
    ],
)
def test_lifetimes(source):
    times, failed = zip(*LIVES, strict=True)
    data = stats.CensoredData.right_censored(times, [not it for it in failed])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = fit_lifetimes(source(), method="mle")
    assert (fit.shape, fit.scale, fit.units) == approx((shape, scale, 6), rel=1e-4)


def test_a_heading_gives_the_unit_of_time_and_may_not_contradict_the_key():
    def failed(header, **keys):
        parts = [{"name": "a", "lifetime": {"records": lives(header), **keys}}]
        gates = [{"name": "top", "kind": "or", "inputs": "a"}]
        return evaluate(
            "secondary-system", components=parts, gates=gates, top="top", time="50 days"
        )

    plain = failed("time,failed", time_unit="hours").failure_probability
    assert failed("运行小时数,failed").failure_probability == plain
    assert "the table's times are in 'd'" in refused(failed, "time (days),failed", time_unit="h")
    assert "say what the table's times count" in refused(failed, "time,failed")
    assert "does not convert" in refused(fit_lifetimes, lives("time (1000 h),failed"))
    assert "'9' has no unit" in refused(fit_lifetimes, lives("time,failed", "{}h,{}", end="9,1"))


def hazard(rows, header="unit,time,state,failed", **keys):
    keys |= {"inspections": write("boxes.csv", "\n".join([header, *rows])), "time_unit": "days"}
    result = evaluate("terminal-box", hazard=keys)
    return (result.shape, result.scale_days, result.state_coefficient), " ".join(result.warnings)


def with_states(words):
    cells = (row.split(",") for row in INSPECTIONS)
    return [
        f"{unit},{time},{words[int(state) - 1]},{failed}" for unit, time, state, failed in cells
    ]


def test_inspections_in_other_spellings_give_the_same_hazard():
    clean, _ = hazard(INSPECTIONS)
    figures, warnings = hazard([row.title() if k % 2 else row for k, row in enumerate(INSPECTIONS)])
    assert figures == approx(clean)
    assert "taken as one unit: 'box 1' and 'Box 1'" in warnings
    assert hazard(["box 1,0,1,0", "spare,0,4,0", *INSPECTIONS])[0] == approx(clean)
    assert hazard(with_states(["Good", "attention", "severe", "Extremely bad"]))[0] == clean
    chinese = "设备编号,运行时间(天),状态,是否故障"
    assert hazard(with_states(["良好", "注意", "严重", "恶劣"]), chinese)[0] == clean
    figures, warnings = hazard(with_states(["正常", "注意", "异常", "严重"]), chinese)
    assert figures == clean
    assert "异常 is 3" in warnings
    figures, warnings = hazard(with_states(["正常", "注意", "严重", "严重"]), chinese)
    assert figures == hazard(with_states("1244"))[0]
    assert "严重 is 4" in warnings


def test_the_state_at_age_0_holds_until_the_next_inspection():
    fits = [
        hazard([f"box 1,{age},3,0", *INSPECTIONS], state_holds="until-next") for age in (0, 1e-6)
    ]
    assert fits[0][0] == approx(fits[1][0], rel=1e-5)
    assert fits[0][0] != approx(hazard(INSPECTIONS, state_holds="until-next")[0], rel=1e-5)


def test_inspections_that_are_refused_or_doubted():
    assert "line 2, time: 0 is not a time" in refused(hazard, ["new,0,1,1", *INSPECTIONS])
    assert "line 2, state: 'fine' is not known" in refused(hazard, ["a,5,fine,0", *INSPECTIONS])
    assert "different units: 'Box1' and 'box 1'" in hazard(["Box1,5,1,0", *INSPECTIONS])[1]


@pytest.mark.parametrize(
    "text",
    [
        "Start date,End date\n2020-02-27,2020-03-02\n2020-07-01,",
        "From;To\n27.02.2020;02.03.2020\n01.07.2020;01.07.2020",
        "date,restored\n2/27/20 14:30,3/2/20 9:00\n7/1/20,",
        "故障时间,恢复时间\n2020年2月27日 8时,2020/3/2 下午 3:00\n2020年7月1日 星期三,无",
        "date,Duration (h)\n2020-02-27,110\n2020-07-01,3",
        "停运日期,停运天数\n2020-02-27,5\n2020-07-01,1",
        None,
    ],
)
def test_six_days_out(text):
    rows = [("date", "end"), (date(2020, 2, 27), date(2020, 3, 2)), (date(2020, 7, 1),)]
    record = write("out.csv", text) if text else saved(book_of(log=rows))
    assert evaluate("forced-outage", outages=record).record.outage_days == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date\n2020-02-27\n#NV\n####", "line 3, date: '#NV' is a spreadsheet's error"),
        ("date,Back in service\n2020-02-27,2020-03-02", "'Back in service' may be 'end'"),
        ("date,duration\n2020-02-27,5", "'duration' needs its unit"),
        ("date,days\n2020-02-27,-5", "line 2, duration: -5 is out of range"),
    ],
)
def test_records_that_are_refused(text, message):
    assert message in refused(evaluate, "forced-outage", outages=write("out.csv", text))


@pytest.mark.parametrize("given", ["5%", "5 \uff05", "0,05", "5e-2"])
def test_a_human_error_as_text(given):
    assert evaluate("terminal-box", human_error=given).human_error == 0.05
    assert "from 0 to 1" in refused(evaluate, "terminal-box", human_error="105%")


@pytest.mark.parametrize(
    "text",
    [
        "name,time_s\nMax,0:03:20\nLi,5:00\nWu,0:08:20\nTotal,0:16:40",
        "姓名,响应时间(秒),是否超时\n张,200,否\n李,300,否\n吴,500,否\n平均,333.3,",
        None,
    ],
)
def test_response_times(text):
    source = write("t.csv", text) if text else saved(book_of(a=[["Time (s)"], [200], [300], [500]]))
    assert dtess.calibrate(source).times == ((200, True), (300, True), (500, True))
