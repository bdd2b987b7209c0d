"""A cascade's event tree: where it branches, how it unfolds, and what each response costs."""
