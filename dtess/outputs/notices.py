"""What a user should hear now, or what has no result to carry it."""

import logging

NOTICES = logging.getLogger("dtess")
"""Python prints its warnings on standard error, unless a program sets up logging otherwise."""
