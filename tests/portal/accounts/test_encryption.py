import io

import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth import get_user
from django.contrib.sessions.models import Session
from django.core.management import call_command

from portal.accounts.encryption import decrypt, encrypt_stored_secrets
from tests.portal.accounts.test_lockout import at_admin
from tests.portal.customer.records import PASSWORD
from tests.portal.customer.test_second_factor import code_of, set_up
from tests.support.factories import command

# Sample rows as the first release stored them, with the first recovery code spent.
SECRET, SEED = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP", "0123456789abcdef" * 5
SPENT_CODE, RECOVERY_CODE = "64942586", "03959085"
UNREADABLE = "We cannot read your two-step verification settings"


@pytest.fixture
def in_clear(staff):
    Authenticator.objects.create(user=staff, type="totp", data={"secret": SECRET})
    Authenticator.objects.create(user=staff, type="recovery_codes", data={"seed": SEED, "used_mask": 1})


def stored():
    return list(Authenticator.objects.order_by("pk").values_list("data", flat=True))


def init():
    said = io.StringIO()
    call_command("init", stderr=said)
    return said.getvalue()


def give_code(client, code):
    client.post("/accounts/logout/")
    at_admin(client)
    return client.post("/accounts/2fa/code/", {"code": code}, follow=True)


def lets_in(client, code):
    give_code(client, code)
    return get_user(client).is_authenticated


def test_a_new_second_factor_is_nowhere_in_clear(client, staff):
    client.force_login(staff)
    set_up(client)
    totp, recovery = stored()
    everything = str([stored(), [session.get_decoded() for session in Session.objects.all()]])
    assert decrypt(totp["secret"]) not in everything
    assert decrypt(recovery["seed"]) not in everything


def test_init_encrypts_released_rows_once_and_their_codes_still_work(client, in_clear):
    assert "second factor was encrypted: 1." in init()
    rows = stored()
    assert SECRET not in str(rows)
    assert SEED not in str(rows)
    assert (encrypt_stored_secrets(), stored()) == ((0, 0), rows)
    codes = [code_of(SECRET), SPENT_CODE, RECOVERY_CODE]
    assert [lets_in(client, code) for code in codes] == [True, False, True]


def test_released_rows_work_before_init(client, in_clear):
    assert lets_in(client, code_of(SECRET))


def test_a_stored_ciphertext_stays_readable(settings):
    settings.SECRET_KEY = "a sample key"
    token = (
        "gAAAAABrKV29YJqcGAmofgMHhl9fsExZTT_bOKuPEm4ajWX3rvGSonxK2FTZyeVQAWxgS3"
        "f3lU2DyP6Bp-PgG8OWErJh7c7WBQM7d3MgZCIR3oJr6jghft8uLEI5zGR1O2-Kw36Zfsji"
    )
    assert decrypt(token) == SECRET


def test_the_secret_key_is_changed_by_way_of_the_old_one(client, in_clear, settings):
    encrypt_stored_secrets()
    old, rows = settings.SECRET_KEY, stored()
    settings.SECRET_KEY = "a new sample key"
    assert "cannot log in: 1. Set OLD_SECRET_KEY" in init()
    assert stored() == rows
    settings.SECRET_KEY_FALLBACKS = [old]
    assert lets_in(client, RECOVERY_CODE)
    assert encrypt_stored_secrets() == (1, 0)
    settings.SECRET_KEY_FALLBACKS = []
    assert lets_in(client, code_of(SECRET))


@pytest.mark.parametrize("damaged", [None, "", "gAAAAAB", "壊れた値"])
def test_an_unreadable_secret_is_explained_and_lets_nobody_in(client, staff, in_clear, settings, damaged):
    encrypt_stored_secrets()
    if damaged is None:
        settings.SECRET_KEY = "another sample key"
    else:
        Authenticator.objects.filter(type="totp").update(data={"secret": damaged})
    for code in (code_of(SECRET), code_of("")):
        assert UNREADABLE in give_code(client, code).text
        assert get_user(client).is_anonymous
    assert encrypt_stored_secrets() == (0, 1)
    command("reset_second_factor", staff.username)
    at_admin(client)
    assert get_user(client) == staff


@pytest.mark.parametrize("page", ["", "new/", "download/"])
def test_unreadable_recovery_codes_are_explained(client, in_clear, page):
    Authenticator.objects.filter(type="recovery_codes").update(data={"seed": "gAAAAAB", "used_mask": 0})
    assert lets_in(client, code_of(SECRET))
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    assert UNREADABLE in client.get(f"/accounts/2fa/recovery/{page}", follow=True).text
