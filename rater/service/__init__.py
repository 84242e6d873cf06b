"""Quotes over HTTP: an ASGI app with an OpenAPI description and a page for underwriters."""

from importlib.util import find_spec

from rater.errors import RaterError

if find_spec("starlette") is None:
    raise RaterError("The service needs Starlette. Get the extra: pip install '.[serve]'.")

from rater.service.routes import app

__all__ = ["app"]
