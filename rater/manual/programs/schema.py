"""Makes one JSON Schema that admits the policies of any of several editions.

A property is allowed if any edition allows it, and required only if every edition requires it.
Where two editions describe one property in different ways, either will do:

>>> texas = {"properties": {"zone": {"enum": [1]}, "hail": {}}, "required": ["zone", "hail"]}
>>> kansas = {"properties": {"zone": {"enum": [2]}}, "required": ["zone"]}
>>> _merged_object([texas, kansas])
{'properties': {'zone': {'enum': [1, 2]}, 'hail': {}}, 'required': ['zone']}
"""

from collections.abc import Sequence

from rater.manual.derived.schema import Schema, input_schema, policy_schema
from rater.manual.plan import Plan
from rater.manual.programs.router import Router
from rater.reading.words import heading

_LISTS_OF_VALUES = ("enum", "examples")


def merged_schema(title: str, plans: Sequence[Plan], router: Router) -> Schema:
    """Return the schema of a policy under any of some editions, with what the router reads."""
    schemas = [policy_schema(plan) for plan in plans]
    merged = _merged_object(schemas)
    merged["title"] = title
    definitions = _by_name([schema["$defs"] for schema in schemas])
    merged["$defs"] = {name: _merged_object(versions) for name, versions in definitions.items()}
    inputs = {heading(name) for plan in plans for name in plan.input_names()}
    for name, reader in router.readers.items():
        if heading(name) not in inputs:
            merged["properties"][name] = input_schema(reader, sold=[])
    return merged


def _by_name(dicts: Sequence[dict[str, Schema]]) -> dict[str, list[Schema]]:
    """Gather the distinct versions of each name's schema, the oldest first."""
    versions: dict[str, list[Schema]] = {}
    for schemas in dicts:
        for name, schema in schemas.items():
            if schema not in versions.setdefault(name, []):
                versions[name].append(schema)
    return versions


def _merged_object(versions: Sequence[Schema]) -> Schema:
    """Merge the schemas of a policy, or of a row. The newest gives its title and the like."""
    properties = _by_name([version["properties"] for version in versions])
    required = [
        name
        for name in versions[-1]["required"]
        if all(name in version["required"] for version in versions)
    ]
    merged = {name: _merged_property(schemas) for name, schemas in properties.items()}
    return versions[-1] | {"properties": merged, "required": required}


def _merged_property(versions: Sequence[Schema]) -> Schema:
    """Merge the schemas of one input. If only their listed values differ, those are joined."""
    newest = versions[-1]
    if any(_limits(version) != _limits(newest) for version in versions):
        return {"title": newest.get("title", ""), "anyOf": list(reversed(versions))}
    merged = dict(newest)
    for keyword in _LISTS_OF_VALUES:
        values = [value for version in versions for value in version.get(keyword, ())]
        if values:
            merged[keyword] = list(dict.fromkeys(values))
    if any(version.get("default") != newest.get("default") for version in versions):
        merged.pop("default", None)  # A form must not fill in one edition's for another.
    return merged


def _limits(schema: Schema) -> Schema:
    """Return what a schema demands of a value, but for which values it lists."""
    remarks = ("title", "description", "default", *_LISTS_OF_VALUES)
    limits = {keyword: value for keyword, value in schema.items() if keyword not in remarks}
    return limits | {"has_list": "enum" in schema}
