from django.core.management import call_command


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", "--check", "--dry-run", verbosity=0)


def test_django_finds_nothing_amiss(db):
    call_command("check", "--fail-level", "WARNING")
