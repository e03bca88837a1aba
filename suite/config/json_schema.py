"""A JSON Schema of config files, by which an editor completes and explains their keys."""

from collections import defaultdict
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from dispatchgym.config.schema import ConfigFile
from dispatchgym.envs.registry import ENV_IDS, get_plant

Schema = dict[str, Any]
_SWITCHES = [True, False, "on", "off", "none"]


class _WithShorthands(GenerateJsonSchema):
    """The validators that run before a field's own admit shorter ways to write it."""

    def function_before_schema(self, schema: Any) -> Schema:
        full = super().function_before_schema(schema)
        if full.get("type") == "array":  # one value for a list, or for both ends of a range
            return {"anyOf": [full, full.get("items") or full["prefixItems"][0]]}
        if {"type": "null"} in full.get("anyOf", ()):
            return {"anyOf": [*full["anyOf"], {"enum": _SWITCHES}]}
        if "name" in full.get("properties", ()):
            return full | {"type": ["object", "string"]}
        return full

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}  # as in `rush: 4`

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _when(key: str, value: str, field: str, schema: Schema) -> Schema:
    condition = {"type": "object", "properties": {key: {"const": value}}, "required": [key]}
    return {"if": condition, "then": {"properties": {field: schema}}}


def config_schema() -> Schema:
    """The schema, with each known plant's settings and each generator's options."""
    plants = [get_plant(name) for name in ENV_IDS]
    models: list[type[BaseModel]] = [ConfigFile]
    for plant in plants:
        models += [plant.settings_type, *plant.generators.values()]
    found, shared = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_WithShorthands
    )
    references, parts = {model: found[model, "validation"] for model in models}, shared["$defs"]

    def name_of(model: type[BaseModel]) -> str:
        return references[model]["$ref"].rpartition("/")[2]

    root, generators = parts.pop(name_of(ConfigFile)), defaultdict(list)
    root["properties"]["plant"]["examples"] = [plant.name for plant in plants]
    for plant in plants:
        settings = plant.settings_type
        parts[name_of(settings)]["patternProperties"] = {r"\.": {}}  # as in `columns.due`
        root.setdefault("allOf", []).append(
            _when("plant", plant.name, "settings", references[settings])
        )
        for name, generator in plant.generators.items():
            generators[name].append(references[generator])
    parts["Instances"]["properties"]["generator"]["examples"] = [*generators]
    parts["Instances"]["allOf"] = [
        _when("generator", name, "options", {"anyOf": kinds}) for name, kinds in generators.items()
    ]
    dialect = {"$schema": _WithShorthands.schema_dialect}
    return dialect | root | {"title": "DispatchGym config", "$defs": parts}
