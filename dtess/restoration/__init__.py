"""A planner that finds a good way back from a blackout. It is not optimal."""
