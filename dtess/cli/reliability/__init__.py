"""The commands about human and equipment reliability, each with its view."""
