"""The orders that clear every overload with the least shedding."""
