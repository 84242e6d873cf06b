"""The HTTP quoting service: an ASGI app with an OpenAPI description and a page for underwriters.

`app` is the only public name. `rater serve` runs it, and another web application may mount it. A
request for a quote passes through these modules in turn:

    routes     builds the app, and has a handler for each address
    guards     checks the Host header and the token, and turns errors into answers
    requests   reads the query and the body, within the limits on their size
    catalog    holds the manuals, which are loaded at the start, and chooses the edition
    answers    rates a policy or a change; `batch` has it rate each policy of a list
    responses  writes the answer as JSON

Besides those, `openapi` describes the routes, and `reloading` follows edits to the manuals.
`server` runs an app on a port, and `workers` does so in several processes. `page/` holds the
underwriter's page, which `page_files` serves. It calls the same routes from a browser; start
reading it at page.js.
"""

from importlib.util import find_spec

from rater.errors import RaterError

if find_spec("starlette") is None:
    raise RaterError("The service needs Starlette. Get the extra: pip install '.[serve]'.")

from rater.service.routes import app

__all__ = ["app"]
