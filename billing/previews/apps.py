from django.apps import AppConfig


class PreviewsConfig(AppConfig):
    name = "billing.previews"
