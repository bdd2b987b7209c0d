"""The network's tables, where to draw them, and the formats that they come in."""
