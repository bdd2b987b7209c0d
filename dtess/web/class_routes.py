"""A class: many desks on one exercise, steered together and compared afterward."""

from dtess.web.routing import new_router

router = new_router("/api")
