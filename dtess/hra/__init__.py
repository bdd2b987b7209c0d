"""Human reliability analysis: TCHRA, PCHRA, ECHRA, AHP, SLIM and THERP dependence."""

from typing import TYPE_CHECKING

from dtess.hra.result import HraResult

__all__ = ["HraResult", "evaluate"]

if TYPE_CHECKING:
    from dtess.hra.methods import evaluate
else:

    def __getattr__(name: str) -> object:
        """Operators need a few formulas, and not every method."""
        if name != "evaluate":
            raise AttributeError(f"module 'dtess.hra' has no attribute '{name}'")
        from dtess.hra.methods import evaluate

        return evaluate

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
