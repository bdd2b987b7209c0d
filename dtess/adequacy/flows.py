"""Sampled states are dispatched with DC flows alone."""

from dtess.inputs.errors import refusal
from dtess.study.definition import Study


def check_is_dc(study: Study, where: str, instead: str) -> None:
    if study.file.rules.flow == "ac":
        raise refusal(
            where,
            f'{study.name} has flow = "ac", but outages that overlap are sampled only with DC '
            f"flows; pass --set rules.flow=dc to leave voltages out, or use {instead}",
        )
