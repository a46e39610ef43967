"""The page's own routes. They are no part of the API, and change with the page."""

from cpml_uti.server.page.routes import router

__all__ = ["router"]
