"""Serving the demo on loopback."""

from django.conf import settings
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application

HOST = "127.0.0.1"
USUAL_PORT = 8000


def open_server(port: int | None) -> ThreadedWSGIServer:
    """Listen on the port given, or else on the usual one if it is free, or else on any."""
    try:
        server = ThreadedWSGIServer((HOST, USUAL_PORT if port is None else port), WSGIRequestHandler)
    except OSError:
        if port is not None:
            raise
        server = ThreadedWSGIServer((HOST, 0), WSGIRequestHandler)
    server.set_app(get_wsgi_application())
    # Links in the sample mail must lead to this server.
    settings.SITE_URL = f"http://{HOST}:{server.server_port}"
    return server
