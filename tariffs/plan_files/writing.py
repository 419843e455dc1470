"""Writing a plan version as a plan file."""

from decimal import Decimal

import yaml

from tariffs.models import PlanVersion


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def number(self, number: Decimal) -> yaml.Node:
        text = f"{number:f}"
        return self.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in text else 'int'}", text)

    def text(self, text: str) -> yaml.Node:
        # Other programs would take 08 or 08:00 for numbers.
        return self.represent_scalar("tag:yaml.org,2002:str", text, '"' if text[:1].isdigit() else None)


_Dumper.add_representer(Decimal, _Dumper.number)
_Dumper.add_representer(str, _Dumper.text)


def plan_yaml(version: PlanVersion) -> str:
    """A file that gives exactly this version's terms. Values that are the default are left out."""
    plan, terms = version.plan, version.terms.model_dump(exclude_defaults=True)
    entry = {"name": {"ja": plan.name_ja, "en": plan.name_en}, "effective_from": version.effective_from}
    document = {"plans": {plan.code: entry | terms | {"assumed": terms.get("assumed", [])}}}
    return yaml.dump(
        document, Dumper=_Dumper, allow_unicode=True, sort_keys=False, default_flow_style=None, width=1000
    )
