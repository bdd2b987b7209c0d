"""The names of the columns in MATPOWER's tables."""


def _columns(names: str, *values: int) -> dict[str, int]:
    return dict(zip(names.split(), values, strict=True))


# What MATPOWER's idx_* functions return, in the order in which they return it.
INDEXES = {
    "idx_bus": _columns(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        *range(1, 5), *range(1, 18),
    ),
    "idx_brch": _columns(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        *range(1, 12), *range(14, 20), 12, 13, 20, 21,
    ),
    "idx_gen": _columns(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        *range(1, 11), *range(22, 26), *range(11, 22),
    ),
    "idx_cost": _columns(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", 1, 2, *range(1, 6)
    ),
}  # fmt: skip
