"""A study's file, its outages, and one run of it."""
