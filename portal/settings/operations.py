"""What an operator looks after: health, logs, file storage and HSTS. These build on the other settings."""

from portal.settings import web
from portal.settings.base import env

MIDDLEWARE = ["portal.web.health.health_check", "portal.web.logs.access_log", *web.MIDDLEWARE]

_level = env.str("LOG_LEVEL", default="WARNING").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name} {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        **{name: {"level": _level} for name in ("billing", "portal")},
        # These report every step of every PDF to a worker that logs at INFO.
        **{name: {"level": "WARNING"} for name in ("weasyprint", "weasyprint.progress", "fontTools")},
    },
}

_storage = env.str("STORAGE_BACKEND", default="django.core.files.storage.FileSystemStorage")
# django-storages' own names get our subclass too.
_S3_NAMES = ("s3", "storages.backends.s3.S3Storage", "storages.backends.s3boto3.S3Boto3Storage")
STORAGES = {
    "default": {
        "BACKEND": "common.s3.S3Storage" if _storage in _S3_NAMES else _storage,
        "OPTIONS": env.json("STORAGE_OPTIONS", default={}),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

SECURE_HSTS_INCLUDE_SUBDOMAINS = env.bool("HSTS_SUBDOMAINS", default=True)
# Joining browsers' preload list binds the retailer's whole domain for years, which is not ours to decide.
SILENCED_SYSTEM_CHECKS = ["security.W021"]
