"""The commands about training and people, each with its view."""
