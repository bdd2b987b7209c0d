"""Compiled steps for a plain grid whose units move at once, so that it is always at rest."""
