"""Builds the service's ASGI app, and holds the handler for each of its routes.

    POST /manuals/NAME/quote    rates the policy in the body
    GET  /manuals/NAME/schema   gives the JSON Schema of a policy
    GET  /manuals               lists the manuals and their editions
    GET  /openapi.json          describes these routes
    GET  /health                says that the service is up
    GET  / and /page/FILE       give the underwriter's page

The manuals come from the *catalog*, which is loaded once. Every handler is wrapped by a `Guard`,
which checks the caller and sends any `Refusal` that the handler raises as a JSON error.

A policy that gets no premium raises `Unrated`: it is *referred* if the manual does not rate it, or
else *invalid*. That is no `Refusal`. `unrated_answer` gives its status and reason as the body.
"""

from collections.abc import Iterable
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rater.api import ManualOrName
from rater.engine.quote.answers import rated_answer, unrated_answer
from rater.engine.quote.nesting import NotAPolicy
from rater.errors import Referred, Unrated, listing
from rater.service.catalog import ServedEdition, ServedManual, load_catalog
from rater.service.guards import Endpoint, Guard
from rater.service.openapi import openapi_description
from rater.service.requests import Query, read_body, read_policy, read_query
from rater.service.responses import MOST_QUOTED, Refusal, json_response

# A quote this small takes less time than handing it to a thread. Others would hold up the rest.
_INLINE_BYTES = 4_096
_INLINE_ROWS = 30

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


def app(*manuals: ManualOrName, token: str | None = None, hosts: Iterable[str] = ()) -> Starlette:
    """Return an ASGI app that quotes policies under some manuals, and has a page for underwriters.

    Run it with any ASGI server, or mount it under any prefix in another app. The manuals are
    loaded and checked here, so an edit to one takes effect only in a new app.

    Args:
        *manuals: The manuals to serve. A shipped manual's name or a folder stands for all of its
            editions. One with `@EDITION`, or a loaded `Manual`, stands for that edition alone.
        token: A secret that callers must send, in the header `Authorization: Bearer TOKEN`. Only
            `/health` and the page's own files are served without it. By default none is needed.
        hosts: Further names that the Host header may give, as behind a proxy. A request that
            arrives on a loopback address must name localhost, a loopback address, or one of these.
            "*" allows any.

    Raises:
        ManualError: No manual is given, one cannot be loaded, or two different ones share a name.
        RaterError: The token is empty, or is not printable ASCII without spaces.

    Example:
        >>> import rater.service
        >>> from starlette.testclient import TestClient
        >>> client = TestClient(rater.service.app("ar-personal-auto"))
        >>> policy = {"territory": 21, "bi_limit": "25/50"}
        >>> response = client.post("/manuals/ar-personal-auto/quote?on=2008-06-01", json=policy)
        >>> print(response.text)
        {"manual":"ar-personal-auto@2008-05",...,"premiums":{"bi":194.00},"total":194.00,...}
    """
    guard = Guard(token, hosts)
    handlers = _Handlers(load_catalog(manuals), needs_token=token is not None)
    routes = [
        Route("/manuals/{name}/quote", guard.guarded(handlers.quote), methods=["POST"]),
        Route("/manuals/{name}/schema", guard.guarded(handlers.schema)),
        Route("/manuals", guard.guarded(handlers.manuals)),
        Route("/openapi.json", guard.guarded(handlers.openapi)),
        Route("/health", guard.guarded(_health, is_public=True)),
        *_page_routes(guard),
    ]
    application = Starlette(routes=routes, exception_handlers={HTTPException: _no_route})
    application.router.redirect_slashes = False
    return application


class _Handlers:
    """The handlers of the routes that need the catalog of manuals."""

    def __init__(self, catalog: dict[str, ServedManual], needs_token: bool) -> None:
        self._catalog = catalog
        self._openapi = openapi_description(catalog, needs_token)

    async def quote(self, request: Request) -> Response:
        """Answer with a quote of the policy in the body, or with why it has none."""
        query = read_query(request)
        try:
            edition = self._edition(request, query)
        except Referred as error:  # no edition is in force on the date
            return json_response(unrated_answer(error, None), 422)
        body = await read_body(request)
        is_large = len(body) > _INLINE_BYTES or body.count(b"{") > _INLINE_ROWS
        if query.steps or is_large:  # a worksheet takes far longer than a premium
            return await run_in_threadpool(_quote_response, edition, body, query)
        return _quote_response(edition, body, query)

    async def schema(self, request: Request) -> Response:
        """Answer with the JSON Schema of a policy under the edition that is asked for."""
        query = read_query(request, ("edition", "on", "renewal"))
        try:
            return json_response(self._edition(request, query).schema)
        except Referred as error:  # no edition is in force on the date
            raise Refusal(404, f"{error}.") from None

    async def manuals(self, _: Request) -> Response:
        """Answer with the list of manuals and their editions."""
        descriptions = [manual.description() for manual in self._catalog.values()]
        return json_response({"manuals": descriptions})

    async def openapi(self, request: Request) -> Response:
        """Answer with the OpenAPI description, and in it the prefix where the app is mounted."""
        prefix = request.scope.get("root_path") or "/"
        return json_response(self._openapi | {"servers": [{"url": prefix}]})

    def _edition(self, request: Request, query: Query) -> ServedEdition:
        """Return the edition that the query chooses, of the manual that the path names."""
        name = request.path_params["name"]
        if name not in self._catalog:
            served = listing(list(self._catalog))
            raise Refusal(404, f"{name[:MOST_QUOTED]} is not served. Choose {served}.")
        return self._catalog[name].choose(query.edition, query.on, query.renewal)


def _quote_response(edition: ServedEdition, body: bytes, query: Query) -> Response:
    """Parse and rate the policy in a body. This may run on a worker thread.

    The status is 200 if it is rated, 422 if it is referred or invalid, and 400 if the JSON does
    not have the shape of a policy.
    """
    try:
        quote = edition.quoter.quote(read_policy(body), query.ignore_unknown)
        answer = rated_answer(quote, edition.plan, query.steps)
        code = 200
    except Unrated as error:
        code = 400 if isinstance(error, NotAPolicy) else 422
        answer = unrated_answer(error, edition.plan)
    try:
        return json_response(answer, code)
    except UnicodeEncodeError:  # the answer repeats text from the policy
        raise Refusal(400, "The body has half of a surrogate pair, which is no text.") from None


async def _health(_: Request) -> Response:
    return json_response({"status": "ok"})


def _page_routes(guard: Guard) -> list[Route]:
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


async def _no_route(_: Request, error: Exception) -> Response:
    """Answer an unknown address or method in JSON, as every other refusal is answered."""
    assert isinstance(error, HTTPException)
    reason = f"{error.detail}. openapi.json lists the routes and their methods."
    return Refusal(error.status_code, reason, error.headers).response()
