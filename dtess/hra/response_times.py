"""The columns of a table of measured response times."""

from dtess.inputs.tables import Column
from dtess.inputs.tables.cells import scale

COLUMNS = (
    Column(
        "time_s",
        required=True,
        aliases="time seconds minutes response_time reaction_time duration 时间 响应时间 反应时间 "
        "处理时间 处置时间 操作时间 用时 耗时 秒数",
        unit="s",
    ),
    Column(
        "responded",
        "flag",
        aliases="answered 是否响应 响应 已响应 是否完成 是否处理",
        opposites="censored timed_out timeout ran_out no_response 是否超时 超时 未响应 是否删失",
        hints="respon answer censor timeout 响应 超时 删失 截尾",
        words=(scale("censored timeout timed-out 未响应 超时", "responded 响应 已响应"),),
    ),
)
