"""Sampled states are dispatched with DC flows alone, and without frequency or restoration."""

from dtess.inputs.errors import refusal
from dtess.study.definition import Study


def check_is_dc(study: Study, where: str, instead: str) -> None:
    if on := [key for key in ("frequency", "restoration") if getattr(study.file.rules, key)]:
        flags = " ".join(f"--set rules.{key}=false" for key in on)
        raise refusal(
            where,
            f"{study.name} has {' and '.join(on)}, but outages that overlap are sampled without; "
            f"pass {flags}, or use {instead}",
        )
    if study.file.rules.flow == "ac":
        raise refusal(
            where,
            f'{study.name} has flow = "ac", but outages that overlap are sampled only with DC '
            f"flows; pass --set rules.flow=dc to leave voltages out, or use {instead}",
        )
