"""Which next outage would overload the grid of a desk."""

from dtess.web.routing import new_router

router = new_router("/api")
