"""The service, with a route that only echoes its body and one that tells the time it has used."""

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
    server_for(service).run([listener])
