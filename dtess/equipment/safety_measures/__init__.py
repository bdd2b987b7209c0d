"""Safety measures for work on secondary systems (Zhang 2024)."""
