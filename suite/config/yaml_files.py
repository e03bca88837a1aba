"""Reading YAML that users wrote."""

import re
from pathlib import Path
from typing import Any

import yaml

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.text import read_text

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 50


class _Loader(yaml.SafeLoader):
    """Safe YAML that leaves `007`, `no` and `12:30` as typed. The schema converts what it needs."""


_KEPT_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")
_Loader.yaml_implicit_resolvers = {
    first: [resolver for resolver in resolvers if resolver[0] in _KEPT_TAGS]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern in {
    "bool": r"true|false|True|False",
    "int": r"-?(0|[1-9][0-9_]{0,24})",
    "float": r"-?(0|[1-9][0-9]*)(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)


def _inspect(root: yaml.Node, path: Path) -> None:
    """Refuse repeated keys, and aliases that would unfold to more than any config needs."""
    pending, seen = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            keys = set()
            for key, _ in node.value:
                if isinstance(key, yaml.ScalarNode) and key.value in keys:
                    line = key.start_mark.line + 1
                    raise InputError(f"{path}, line {line}: the key {key.value!r} stands twice")
                keys.add(key.value if isinstance(key, yaml.ScalarNode) else None)
            children = [child for pair in node.value for child in pair]
        seen += len(children)
        if seen > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(f"{path}: unfolds to over {MAX_VALUES} values or {MAX_DEPTH} levels")
        pending += [(child, depth + 1) for child in children]


def read_yaml(path: Path) -> Any:
    text = read_text(path).replace("\u00a0", " ")
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: longer than {MAX_CHARACTERS} characters")
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            raise InputError(f"{path}: the file is empty")
        _inspect(root, path)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: not valid YAML: {cause}") from None


def yaml_text(content: Any) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
