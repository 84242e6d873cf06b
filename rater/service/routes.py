"""Builds the service's ASGI app, and holds the handler for each of its routes.

    POST /manuals/NAME/quote    rates the policy in the body
    POST /manuals/NAME/quotes   rates each policy in a list
    POST /manuals/NAME/change   prices an endorsement or a cancellation
    GET  /manuals/NAME/schema   gives the JSON Schema of a policy
    GET  /manuals               lists the manuals and their editions
    GET  /openapi.json          describes these routes
    GET  /health                says that the service is up
    GET  / and /page/FILE       give the underwriter's page

The manuals come from the *catalog*, a dict of those that are served. A handler reads the request
and chooses the edition, and leaves the rating to `answers`. Choosing raises `Referred` if no
edition is in force on the date that is asked for. Every handler is wrapped by a `Guard`, which
checks the caller and sends any `Refusal` that the handler raises as a JSON error.
"""

from collections.abc import Iterable, Mapping
from functools import partial

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rater import limits
from rater.api import ManualOrName
from rater.errors import Referred, listing
from rater.service.answers import Answer, change_answer, is_quick, no_edition_answer, quote_answer
from rater.service.batch import batch_response
from rater.service.catalog import ServedEdition, ServedManual, load_catalog
from rater.service.guards import Guard
from rater.service.openapi import openapi_description
from rater.service.page_files import page_routes
from rater.service.reloading import Reloader
from rater.service.requests import Query, read_body, read_query
from rater.service.responses import MOST_QUOTED, Refusal, json_response

_EDITION_PARAMETERS = ("edition", "on", "renewal")


def app(
    *manuals: ManualOrName,
    token: str | None = None,
    hosts: Iterable[str] = (),
    reload: bool = False,
) -> Starlette:
    """Return an ASGI app that quotes policies under some manuals, and has a page for underwriters.

    Run it with any ASGI server, or mount it under any prefix in another app. The manuals are
    loaded and checked here, so without `reload` an edit takes effect only in a new app.

    Args:
        *manuals: The manuals to serve. A shipped manual's name or a folder stands for all of its
            editions. One with `@EDITION`, or a loaded `Manual`, stands for that edition alone.
        token: A secret that callers must send, in the header `Authorization: Bearer TOKEN`. Only
            `/health` and the page's own files are served without it. By default none is needed.
        hosts: Further names that the Host header may give, as behind a proxy. A request that
            arrives on a loopback address must name localhost, a loopback address, or one of these.
            "*" allows any.
        reload: Whether to load a manual again when any of its files changes. If the edit has an
            error, the last good version is still served, and the error is logged and is given by
            `GET /manuals`. A `Manual` that was loaded already is never loaded again.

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
    reloader = Reloader(manuals) if reload else None
    catalog = reloader.catalog if reloader else load_catalog(manuals)
    handlers = _Handlers(catalog, reloader, needs_token=token is not None)
    routes = [
        Route("/manuals/{name}/quote", guard.guarded(handlers.quote), methods=["POST"]),
        Route("/manuals/{name}/quotes", guard.guarded(handlers.quotes), methods=["POST"]),
        Route("/manuals/{name}/change", guard.guarded(handlers.change), methods=["POST"]),
        Route("/manuals/{name}/schema", guard.guarded(handlers.schema)),
        Route("/manuals", guard.guarded(handlers.manuals)),
        Route("/openapi.json", guard.guarded(handlers.openapi)),
        Route("/health", guard.guarded(_health, is_public=True)),
        *page_routes(guard),
    ]
    application = Starlette(routes=routes, exception_handlers={HTTPException: _no_route})
    application.router.redirect_slashes = False
    if reloader:
        reloader.start()
    return application


class _Handlers:
    """The handlers of the routes that need the catalog of manuals.

    If there is a `reloader`, it may replace a manual in the catalog at any time. So a handler
    chooses its edition once, and a whole batch is rated under the same rates.
    """

    def __init__(
        self, catalog: Mapping[str, ServedManual], reloader: Reloader | None, needs_token: bool
    ) -> None:
        self._catalog = catalog
        self._reloader = reloader
        self._needs_token = needs_token

    async def quote(self, request: Request) -> Response:
        """Answer with a quote of the policy in the body, or with why it has none."""
        body = await read_body(request, limits.REQUEST_BYTES)
        try:
            query = read_query(request)
            edition = self._edition(request, query)
        except (Refusal, Referred) as error:
            return no_edition_answer(error, body).response()
        answer = await _quote(edition, query, body)
        return answer.response()

    async def quotes(self, request: Request) -> Response:
        """Answer with what `quote` would for each policy of the list in the body."""
        body = await read_body(request, limits.BATCH_BYTES)
        query = read_query(request)
        try:
            edition = self._edition(request, query)
        except Referred as error:
            return await batch_response(body, partial(_refer, error))
        return await batch_response(body, partial(_quote, edition, query))

    async def change(self, request: Request) -> Response:
        """Answer with the price of the mid-term change in the body, or with why it has none."""
        body = await read_body(request, 2 * limits.REQUEST_BYTES)  # it holds two policies
        try:
            query = read_query(request, (*_EDITION_PARAMETERS, "ignore_unknown"))
            edition = self._edition(request, query)
        except (Refusal, Referred) as error:
            return no_edition_answer(error, body).response()
        answer = await run_in_threadpool(change_answer, edition, body, query)
        return answer.response()

    async def schema(self, request: Request) -> Response:
        """Answer with the JSON Schema of a policy under the edition that is asked for."""
        query = read_query(request, _EDITION_PARAMETERS)
        try:
            return json_response(self._edition(request, query).schema)
        except Referred as error:
            raise Refusal(404, f"{error}.") from None

    async def manuals(self, _: Request) -> Response:
        """Answer with the list of manuals and their editions."""
        descriptions = {name: manual.description() for name, manual in self._catalog.items()}
        if self._reloader:
            for name, description in descriptions.items():
                description["reload_error"] = self._reloader.errors[name]
        return json_response({"manuals": list(descriptions.values())})

    async def openapi(self, request: Request) -> Response:
        """Answer with the OpenAPI description, and in it the prefix where the app is mounted."""
        prefix = request.scope.get("root_path") or "/"
        description = await run_in_threadpool(openapi_description, self._catalog, self._needs_token)
        return json_response(description | {"servers": [{"url": prefix}]})

    def _edition(self, request: Request, query: Query) -> ServedEdition:
        """Return the edition that the query chooses, of the manual that the path names."""
        name = request.path_params["name"]
        if name not in self._catalog:
            served = listing(list(self._catalog))
            raise Refusal(404, f"{name[:MOST_QUOTED]} is not served. Choose {served}.")
        return self._catalog[name].choose(query.edition, query.on, query.renewal)


async def _quote(edition: ServedEdition, query: Query, body: bytes) -> Answer:
    """Answer one policy, on a worker thread if it would hold up other requests."""
    if is_quick(body, query):
        return quote_answer(edition, body, query)
    return await run_in_threadpool(quote_answer, edition, body, query)


async def _refer(error: Referred, body: bytes) -> Answer:
    """Answer one policy of a batch for whose date there is no edition."""
    return no_edition_answer(error, body)


async def _health(_: Request) -> Response:
    return json_response({"status": "ok"})


async def _no_route(_: Request, error: Exception) -> Response:
    """Answer an unknown address or method in JSON, as every other refusal is answered."""
    assert isinstance(error, HTTPException)
    reason = f"{error.detail}. openapi.json lists the routes and their methods."
    return Refusal(error.status_code, reason, error.headers).response()
