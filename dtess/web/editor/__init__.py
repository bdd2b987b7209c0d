"""The trainer's own exercises and grids: their folder, and the drafts of the editor."""
