"""Serves the files of the underwriter's page, which are in the folder `page`.

`index.html` is at `/`, and every other file is at an address such as `/page/form.js`. The files are
read once, as `routes` builds the app, so no request can name a file that is not among them.
"""

from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rater.service.guards import Endpoint, Guard

_PAGE = Path(__file__).with_name("page")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# The page shows text from manuals and policies. These headers let it load only its own files, call
# only this service, and never turn text into markup or script.
_PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def page_routes(guard: Guard) -> list[Route]:
    """Return a route for each of the page's files. They are public: the page asks for the token."""
    routes = []
    for file in sorted(_PAGE.iterdir()):
        if file.suffix in _MEDIA_TYPES:
            path = "/" if file.name == "index.html" else f"/page/{file.name}"
            routes.append(Route(path, guard.guarded(_file_handler(file), is_public=True)))
    return routes


def _file_handler(file: Path) -> Endpoint:
    """Read one of the page's files, and return a handler that answers with it."""
    content = file.read_bytes()

    async def send(_: Request) -> Response:
        return Response(content, headers=_PAGE_HEADERS, media_type=_MEDIA_TYPES[file.suffix])

    return send
