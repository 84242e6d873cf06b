"""The routes, and the app that is made of them."""

from collections.abc import Iterable
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rater.engine.quote.answers import rated_answer, unrated_answer
from rater.engine.quote.nesting import NotAPolicy
from rater.errors import Referred, Unrated, listing
from rater.service.catalog import ServedEdition, ServedManual, Source, load_catalog
from rater.service.guards import Endpoint, Guard
from rater.service.openapi import openapi_description
from rater.service.requests import Query, read_body, read_policy, read_query
from rater.service.responses import Refusal, json_response

# A quote this small takes less time than handing it to a thread. Others would hold up the rest.
_INLINE_BYTES = 4_096
_INLINE_ROWS = 30
_PAGE = Path(__file__).with_name("page")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def app(*manuals: Source, token: str | None = None, hosts: Iterable[str] = ()) -> Starlette:
    """An ASGI app that quotes under these manuals, which may be mounted under any prefix.

    A name or a folder stands for all its editions; one with `@`, or a `Manual`, for just that.
    With a `token`, requests must bear it. On loopback the Host header must name loopback, or be
    one of `hosts`; "*" allows any.
    """
    guard = Guard(token, hosts)
    service = _Service(load_catalog(manuals))
    routes = [
        Route("/manuals/{name}/quote", guard.guarded(service.quote), methods=["POST"]),
        Route("/manuals/{name}/schema", guard.guarded(service.schema)),
        Route("/manuals", guard.guarded(service.manuals)),
        Route("/openapi.json", guard.guarded(service.openapi(token is not None))),
        Route("/health", guard.guarded(_health, is_public=True)),
    ]
    for file in sorted(_PAGE.iterdir()):
        if file.suffix in _MEDIA_TYPES:
            path = "/" if file.name == "index.html" else f"/page/{file.name}"
            routes.append(Route(path, guard.guarded(_static(file), is_public=True)))
    made = Starlette(routes=routes, exception_handlers={HTTPException: _no_route})
    made.router.redirect_slashes = False
    return made


class _Service:
    def __init__(self, catalog: dict[str, ServedManual]) -> None:
        self.catalog = catalog

    def _edition(self, request: Request, query: Query) -> ServedEdition:
        if (name := request.path_params["name"]) not in self.catalog:
            raise Refusal(404, f"{name[:80]} is not served. Choose {listing(list(self.catalog))}.")
        return self.catalog[name].choose(query.edition, query.on, query.renewal)

    async def manuals(self, _: Request) -> Response:
        return json_response({"manuals": [each.described() for each in self.catalog.values()]})

    async def schema(self, request: Request) -> Response:
        query = read_query(request, ("edition", "on", "renewal"))
        try:
            return json_response(self._edition(request, query).schema)
        except Referred as error:
            raise Refusal(404, f"{error}.") from None

    async def quote(self, request: Request) -> Response:
        query = read_query(request)
        try:
            edition = self._edition(request, query)
        except Referred as error:
            return json_response(unrated_answer(error, None), 422)
        body = await read_body(request)
        if query.steps or len(body) > _INLINE_BYTES or body.count(b"{") > _INLINE_ROWS:
            return await run_in_threadpool(_quoted, edition, body, query)
        return _quoted(edition, body, query)

    def openapi(self, needs_token: bool) -> Endpoint:
        description = openapi_description(self.catalog, needs_token)

        async def describe(request: Request) -> Response:
            prefix = request.scope.get("root_path") or "/"
            return json_response(description | {"servers": [{"url": prefix}]})

        return describe


def _quoted(edition: ServedEdition, body: bytes, query: Query) -> Response:
    try:
        quote = edition.quoter.quote(read_policy(body), query.ignore_unknown)
        answer = rated_answer(quote, edition.plan, query.steps)
        code = 200
    except Unrated as error:
        code = 400 if isinstance(error, NotAPolicy) else 422
        answer = unrated_answer(error, edition.plan)
    try:
        return json_response(answer, code)
    except UnicodeEncodeError:
        raise Refusal(400, "The body has half of a surrogate pair, which is no text.") from None


async def _health(_: Request) -> Response:
    return json_response({"status": "ok"})


def _static(file: Path) -> Endpoint:
    content = file.read_bytes()

    async def send(_: Request) -> Response:
        return Response(content, headers=_PAGE_HEADERS, media_type=_MEDIA_TYPES[file.suffix])

    return send


async def _no_route(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    reason = f"{error.detail}. openapi.json lists the routes and their methods."
    return Refusal(error.status_code, reason, error.headers).response()
