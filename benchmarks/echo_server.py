"""The quote service with two more routes, which `test_service.py` starts as a process.

`/echo` returns the request's body, which shows what HTTP costs without any rating. `/cpu` returns
the seconds of processor time that the server has used. The arguments name the manuals to serve,
and the first line printed is the port.
"""

import sys
from time import process_time

from starlette.responses import Response
from starlette.routing import Route

from rater.service import app
from rater.service.server import listen, server_for


async def echo(request):
    return Response(await request.body(), media_type="application/json")


async def cpu(_):
    return Response(str(process_time()))


if __name__ == "__main__":
    service = app(*sys.argv[1:])
    service.routes.insert(0, Route("/echo", echo, methods=["POST"]))
    service.routes.append(Route("/cpu", cpu))
    listener = listen("127.0.0.1", 0)
    print(listener.getsockname()[1], flush=True)
    server_for(service).run([listener])  # with the settings that `rater serve` uses
