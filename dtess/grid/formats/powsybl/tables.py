"""The tables of a pypowsybl network, as rows that name buses by our numbers."""

from typing import Any

from dtess.inputs.caching import cached_property


class Tables:
    def __init__(self, network: Any, by_name: bool) -> None:
        """`by_name` sorts the rows, for a format whose own have no order."""
        self.network, self._by_name = network, by_name

    def rows(self, table: str) -> list[Any]:
        """Named tuples, with the id as `Index`, and a `name` that is never empty."""
        frame = getattr(self.network, f"get_{table}")(all_attributes=True)
        frame["name"] = frame["name"].where(frame["name"] != "", frame.index.to_series())
        if self._by_name:
            frame = frame.sort_index().sort_values("name", kind="stable")
        return list(frame.itertuples())

    @cached_property
    def buses(self) -> list[Any]:
        """Busbar sections and what else the retained switches join."""
        return self.rows("bus_breaker_view_buses")

    @cached_property
    def number(self) -> dict[str, int]:
        return {bus.Index: number for number, bus in enumerate(self.buses, start=1)}

    @cached_property
    def levels(self) -> dict[str, Any]:
        return {level.Index: level for level in self.rows("voltage_levels")}

    def kv(self, level: str) -> float:
        return float(self.levels[level].nominal_v)

    def property(self, key: str) -> dict[str, str]:
        """By the id of the element that has it."""
        chosen = self._properties[self._properties["key"] == key]
        return dict(zip(chosen.index, chosen["value"], strict=True))

    @cached_property
    def _properties(self) -> Any:
        return self.network.get_elements_properties()

    def extension(self, name: str) -> dict[str, Any]:
        return {row.Index: row for row in self.network.get_extensions(name).itertuples()}


def where(kind: str, row: Any) -> str:
    return f"{kind} {row.name}"
