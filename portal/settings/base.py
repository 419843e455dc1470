"""Storage, mail and billing settings."""

import secrets
import tempfile
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from portal.paths import ASSETS_DIR, DEFAULT_DATA_DIR

django_stubs_ext.monkeypatch()

env = environ.Env()

DATA_DIR = Path(env.str("DATA_DIR", default="") or DEFAULT_DATA_DIR).resolve()
DATA_DIR.mkdir(parents=True, exist_ok=True, mode=0o700)


def _stored_secret_key() -> str:
    path = DATA_DIR / "secret_key"
    if not path.exists():
        # Linking a finished file means that processes starting together all read the same key.
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            path.hardlink_to(draft.name)
    return path.read_text()


SECRET_KEY = env.str("SECRET_KEY", default="") or _stored_secret_key()
_old_key = env.str("OLD_SECRET_KEY", default="")
SECRET_KEY_FALLBACKS = [_old_key] if _old_key else []
DEBUG = env.bool("DEBUG", default=False)
SITE_URL = env.str("SITE_URL", default="http://127.0.0.1:8000").rstrip("/")

if env.str("DATABASE_URL", default=""):
    _database = env.db("DATABASE_URL")
else:
    _database = {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "meisai.sqlite3"}
_on_sqlite = _database["ENGINE"].endswith("sqlite3")
if _on_sqlite:
    # SQLite has no row locks, so a transaction takes the write lock as it begins.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL",
    }
# A cursor is the only session state that we would keep past a transaction.
if env.bool("TRANSACTION_POOLING", default=False):
    _database["DISABLE_SERVER_SIDE_CURSORS"] = True
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

PRODUCTION = env.bool("PRODUCTION", default=not _on_sqlite)
PRODUCTION_DECLARED = env.bool("PRODUCTION", default=False)

INSTALLED_APPS = [
    "portal",
    "portal.api",
    "unfold",
    "unfold.contrib.filters",
    "unfold.contrib.forms",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "ninja",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "tariffs",
    "billing.contracts",
    "billing.metering",
    "billing.invoicing",
    "billing.statements",
    "billing.receivables",
    "billing.printing",
    "billing.papers",
    "billing.accounting",
    "billing.notices",
    "billing.signup",
    "billing.opening",
    "billing.arrears",
    "billing.previews",
    "billing.uploads",
]

LANGUAGE_CODE = "ja"
LANGUAGES = [("ja", "日本語"), ("en", "English")]
LOCALE_PATHS = [ASSETS_DIR / "locale"]
TIME_ZONE = "Asia/Tokyo"
USE_TZ = True

MEDIA_ROOT = DATA_DIR / "files"
FONT_DIR = ASSETS_DIR / "static" / "fonts"

DEFAULT_FROM_EMAIL = env.str("DEFAULT_FROM_EMAIL", default="meisai@localhost")
# For each step up to DATA. `billing.statements.mail.server` waits longer for the message itself.
EMAIL_TIMEOUT = 30
EMAIL_BACKEND = "billing.statements.mail.eml.EmlBackend"
EMAIL_FILE_PATH = DATA_DIR / "mail"
if env.str("EMAIL_URL", default=""):
    globals().update(env.email_url("EMAIL_URL"))

PAYMENT_DUE_DAYS = env.int("PAYMENT_DUE_DAYS", default=30)
PAYMENT_NOTICE_DAYS = env.int("PAYMENT_NOTICE_DAYS", default=14)
OUTLIER_FACTOR = env.int("OUTLIER_FACTOR", default=5)
OUTLIER_YEN = env.int("OUTLIER_YEN", default=20_000)
CAPACITY_FACTOR = env.int("CAPACITY_FACTOR", default=2)
BEFORE_ENTRY_DAYS = env.int("BEFORE_ENTRY_DAYS", default=45)
LATE_INTEREST_RATE = Decimal(env.str("LATE_INTEREST_RATE", default="0.10"))
LATE_INTEREST_GRACE_DAYS = env.int("LATE_INTEREST_GRACE_DAYS", default=10)
REMINDER_AFTER_DAYS = env.int("REMINDER_AFTER_DAYS", default=5)
FINAL_NOTICE_AFTER_DAYS = env.int("FINAL_NOTICE_AFTER_DAYS", default=10)
FINAL_NOTICE_AUTOMATIC = env.bool("FINAL_NOTICE_AUTOMATIC", default=False)
TERMINATION_NOTICE_AFTER_DAYS = env.int("TERMINATION_NOTICE_AFTER_DAYS", default=10)
TERMINATION_NOTICE_SPARE_DAYS = env.int("TERMINATION_NOTICE_SPARE_DAYS", default=5)
TERMINATION_WITHIN_DAYS = env.int("TERMINATION_WITHIN_DAYS", default=30)
WRITE_OFF_AFTER_DAYS = env.int("WRITE_OFF_AFTER_DAYS", default=30)
DEBIT_NOTICE_BANK_DAYS = env.int("DEBIT_NOTICE_BANK_DAYS", default=4)
JAPAN_POST_DEBIT_BRANCH = env.str("JAPAN_POST_DEBIT_BRANCH", default="") or "symbol"
if JAPAN_POST_DEBIT_BRANCH not in ("symbol", "transfer"):
    raise ImproperlyConfigured("JAPAN_POST_DEBIT_BRANCH must be symbol or transfer.")
SIGNUP = env.bool("SIGNUP", default=False)
SIGNUP_PLANS = [code.strip() for code in env.list("SIGNUP_PLANS", default=[])]
TARIFF_SECOND_APPROVAL = env.bool("TARIFF_SECOND_APPROVAL", default=False)
