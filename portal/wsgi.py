"""The WSGI application, which refuses to start if it is unfit for production."""

from django.core.wsgi import get_wsgi_application

application = get_wsgi_application()

# It reads a model, so Django must be set up first.
from portal.web.production import refuse_unsafe_start  # noqa: E402

refuse_unsafe_start()
