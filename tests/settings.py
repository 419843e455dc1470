import atexit
import os
import shutil
import tempfile

# Tests never touch the operator's data or services.
for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "SITE_URL", "PRODUCTION", "ALLOWED_HOSTS"):
    os.environ.pop(name, None)
for name in ("STORAGE_BACKEND", "STORAGE_OPTIONS", "OLD_SECRET_KEY"):
    os.environ.pop(name, None)
if "TEST_DATABASE_URL" in os.environ:
    os.environ.update(DATABASE_URL=os.environ["TEST_DATABASE_URL"], PRODUCTION="false")
os.environ["DATA_DIR"] = tempfile.mkdtemp(prefix="meisai-tests-")
os.environ["LANGUAGE"] = "en"
atexit.register(shutil.rmtree, os.environ["DATA_DIR"], ignore_errors=True)

from portal.settings import *  # noqa: E402, F403

# Another thread would not see a test's transaction.
BACKGROUND_THREADS = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

_database = DATABASES["default"]  # noqa: F405
if _database["ENGINE"].endswith("sqlite3"):
    # In memory, a live server's threads would share one connection and lock each other out.
    _database["TEST"] = {"NAME": f"{os.environ['DATA_DIR']}/test.sqlite3"}
    _database["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
