"""The columns of a grid's own tables, and the other names that people give them."""

from dataclasses import replace

from dtess.grid.formats.ac_checks import Element
from dtess.grid.model import Branches, Buses, Compensators, Links, Shunts, Table, Units
from dtess.inputs.tables import Column
from dtess.inputs.tables.cells import scale
from dtess.inputs.tables.columns import Kind
from dtess.inputs.tables.headers import key, keys

TABLES: dict[Element, type[Table]] = {
    "bus": Buses,
    "branch": Branches,
    "unit": Units,
    "link": Links,
    "shunt": Shunts,
    "compensator": Compensators,
}
AC_TABLES: tuple[Element, ...] = ("shunt", "compensator")
AC_COLUMNS = (
    *("min_pu", "max_pu", "solved_pu", "solved_deg", "shunt_branch"),
    *("from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu", "min_tap", "max_tap", "tap_step"),
)
"""Those that a DC study can do without reading."""
_TITLES: dict[Element, str] = {
    "bus": "buses bus nodes 母线 节点",
    "branch": "branches branch lines 支路 线路",
    "unit": "units unit generators 机组 发电机 发电机组",
    "link": "links link dc_links 直流 直流线路 直流联络线",
    "shunt": "shunts shunt capacitors 并联补偿 电容器 电容电抗器",
    "compensator": "compensators compensator svcs 动态无功补偿 静止无功补偿器",
}
_REQUIRED: dict[Element, tuple[str, ...]] = {
    "bus": ("bus", "load_mw"),
    "branch": ("from_bus", "to_bus", "x_pu"),
    "unit": ("bus", "output_mw", "max_mw"),
    "link": ("from_bus", "to_bus", "set_mw"),
    "shunt": ("bus", "mvar"),
    "compensator": ("bus",),
}
_ALIASES = {
    "branch": "branch_no branch_number 支路 支路号 支路编号 线路编号 编号 序号",
    "unit": "unit_no unit_number 机组 机组号 机组编号 发电机编号 编号 序号",
    "link": "link_no link_number 直流编号 编号 序号",
    "name": "名称 母线名称 节点名称 支路名称 线路名称 机组名称 发电机名称 直流名称",
    "in_service": "status 是否投运 是否投入 是否运行 投运 投运状态 运行状态 状态",
    "bus": "bus_no bus_number bus_id node 母线 母线号 母线编号 节点 节点号 节点编号 所在母线 "
    "所在节点 接入母线 接入节点",
    "base_kv": "nominal_voltage voltage_level 基准电压 额定电压 电压等级",
    "reference": "slack swing 平衡节点 参考节点 平衡母线 是否平衡节点 是否参考节点",
    "load_mw": "load pd demand 负荷 有功负荷 负荷有功 有功",
    "load_mvar": "qd 负荷 无功负荷 负荷无功 无功",
    "shunt_mw": "并联电导 并联有功",
    "shunt_mvar": "并联电纳 并联无功 无功补偿",
    "x": "横坐标 x坐标",
    "y": "纵坐标 y坐标",
    "station": "substation 厂站 变电站 厂站名称 所属厂站",
    "area": "区域 分区 地区 所属区域",
    "from_bus": "from fbus from_node 首端 首端母线 首端节点 首节点 起始母线 起始节点 起点 始端 "
    "始端节点 始端母线 首端节点号 送端 送端母线 送端节点",
    "to_bus": "to tbus to_node 末端 末端母线 末端节点 末节点 终止母线 终止节点 终点 终端节点 "
    "末端节点号 受端 受端母线 受端节点",
    "r_pu": "resistance 电阻",
    "x_pu": "reactance 电抗",
    "g_pu": "conductance 电导",
    "b_pu": "susceptance 电纳 充电电纳 对地电纳",
    "tap": "tap_ratio 变比 非标准变比",
    "shift_deg": "phase_shift 移相角 相移",
    "continuous_mw": "rating continuous_rating normal_rating rate_a 额定容量 长期载流量 持续容量 "
    "持续限额 正常限额 热稳定限额 热稳限额 长期允许功率 容量 限额",
    "lte_mw": "lte_rating rate_b long_term_emergency 长期紧急限额 长时紧急限额 长期紧急容量 "
    "长时过载限额 长期应急容量",
    "ste_mw": "ste_rating rate_c short_term_emergency 短期紧急限额 短时紧急限额 短期紧急容量 "
    "短时过载限额 短期应急容量",
    "outages_per_year": "outage_rate failure_rate 故障率 停运率 年故障率 年停运率 年停运次数 "
    "年故障次数",
    "repair_h": "repair_time mttr 修复时间 平均修复时间",
    "element": "元件 所属元件",
    "breaker": "断路器 是否断路器 母联",
    "solved_mw": "有功潮流 潮流",
    "output_mw": "output pg 出力 有功出力 有功 有功功率",
    "min_mw": "pmin 最小出力 出力下限 有功下限 最小有功",
    "max_mw": "pmax capacity 最大出力 出力上限 有功上限 最大有功 装机容量 额定容量 额定功率 容量",
    "output_mvar": "qg 无功出力 无功 无功功率",
    "min_mvar": "qmin 无功下限 最小无功",
    "max_mvar": "qmax 无功上限 最大无功",
    "voltage_pu": "vg vset voltage_set_point 机端电压 电压设定值",
    "min_pu": "vmin min_voltage min_vm_pu 电压下限 最低电压",
    "max_pu": "vmax max_voltage max_vm_pu 电压上限 最高电压",
    "solved_pu": "vm vm_pu voltage_magnitude 电压幅值",
    "solved_deg": "va va_degree voltage_angle 电压相角",
    "shunt_branch": "并联所属支路",
    "min_tap": "tap_min 变比下限 最小变比",
    "max_tap": "tap_max 变比上限 最大变比",
    "tap_step": "变比步长 分接头步长",
    "mvar": "size rating shunt_mvar 容量 额定容量 补偿容量 无功",
    "ramp_mw_per_min": "ramp_rate 爬坡率 爬坡速率 爬坡速度",
    "mttf_h": "mttf 平均无故障时间 平均无故障工作时间",
    "mttr_h": "mttr 平均修复时间 修复时间",
    "dispatchable": "可调度 是否可调度 是否可调",
    "external": "外部电网 是否外部电网 外网",
    "inertia_s": "inertia inertia_constant 惯性常数",
    "start_h": "start_time startup_time 启动时间",
    "black_start": "黑启动 是否黑启动 黑启动电源",
    "set_mw": "set_point 设定功率 功率设定值 输送功率 传输功率",
    "loss_mw": "losses 损耗 有功损耗",
}
_OWN_ALIASES: dict[Element, dict[str, str]] = {
    "shunt": {
        "name": "shunt 名称 编号 序号",
        "in_service": f"connected {_ALIASES['in_service']}",
        "branch": "shunt_branch 支路 所属支路",
    },
    "compensator": {"name": "compensator 名称 编号 序号", "link": "直流 所属直流"},
}
_UNITS = {
    **dict.fromkeys(("continuous_mw", "lte_mw", "ste_mw"), "MVA"),
    **{"_mw": "MW", "mvar": "Mvar", "_pu": "pu", "_kv": "kV", "_deg": "deg", "_h": "h"},
    **{"_s": "s", "_per_min": "MW/min", "_per_year": "1/y", "tap": "1", "tap_step": "1"},
}
_MOST = {"pu": 1000, "1": 10, "deg": 360, "1/y": 1000}
_HINTS = {"continuous_mw": "rating limit capacity 容量 限额 极限 载流"}
_IN_SERVICE = scale(
    "off out open 停运 退出 断开 检修 停机", "on in closed 投运 投入 运行 闭合 在运"
)


def element_titled(title: str) -> Element | None:
    """Whose table a file's stem or a sheet's name says it is, as 'buses' and '母线数据' do."""
    name = key(title)
    for ending in ("表", "data", "数据", "参数"):
        name = name.removesuffix(ending)
    return next((element for element, titles in _TITLES.items() if name in keys(titles)), None)


def columns_of(element: Element) -> list[Column]:
    """Those of the model's table, after one for the labels of the rows."""
    labelled = element not in ("bus", *AC_TABLES)
    columns = [Column(element, "label", aliases=_ALIASES[element])] if labelled else []
    aliases, defaults = _ALIASES | _OWN_ALIASES.get(element, {}), TABLES[element].defaults()
    defaults.pop("of_study", None)
    for name, default in defaults.items():
        kinds: dict[type, Kind] = {str: "label", bool: "flag", int: "whole", float: "number"}
        unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
        column = Column(
            name,
            "text" if name == "element" else kinds[type(default)],
            required=name in _REQUIRED[element],
            aliases=aliases.get(name, ""),
            unit=unit,
            most=_MOST.get(unit),
            hints=_HINTS.get(name, ""),
        )
        columns.append(replace(column, words=(_IN_SERVICE,)) if name == "in_service" else column)
    return columns
