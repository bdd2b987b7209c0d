"""IDAC on a grid whose units move at once, for where only the figures are wanted."""
