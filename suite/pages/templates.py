"""The HTML templates. They escape all text, and their pages load nothing."""

from base64 import b64encode
from functools import cache
from pathlib import Path

import jinja2


@cache
def templates(*folders: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["svg"] = lambda svg: f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
    return templates
