"""Readers and writers of grids: a file or folder for each format, and one table to choose from."""
