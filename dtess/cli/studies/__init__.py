"""The commands that compute a study, each with its view."""
