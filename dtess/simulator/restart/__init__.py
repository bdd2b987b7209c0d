"""What `restoration = true` adds to the engine: starting units, cold load, and synchronizing."""
