"""Plans as YAML: the format of the shipped catalogue, of the samples, and of `import_plan`."""

from tariffs.plan_files.reading import CATALOGUE, FiledPlan, read_plan_file, read_plans
from tariffs.plan_files.writing import plan_yaml

__all__ = ["CATALOGUE", "FiledPlan", "plan_yaml", "read_plan_file", "read_plans"]
