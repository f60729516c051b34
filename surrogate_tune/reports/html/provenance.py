"""What was run, and with which versions."""

from collections.abc import Iterator
from typing import Any

import yaml

from surrogate_tune.inputs.yaml import parse_yaml
from surrogate_tune.inputs.yaml_writer import Entry, block
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.html.markup import Content, Folded

MAX_ITEMS = 50  # of a list, such as the instances


def provenance(data: Data) -> Iterator[Content]:
    setup = data.stored.setup
    resolved = yaml.safe_dump(
        _brief(data.config), allow_unicode=True, sort_keys=False, default_flow_style=None
    )
    if written := setup["source"].get("written"):
        config = _brief(parse_yaml(written, str(data.path))[0])
        yield "".join(f"{line}\n" for item in config.items() for line in block(Entry(*item)))
        yield Folded("The config with every default filled in", [resolved])
    else:
        yield resolved
    yield f"Run with {', '.join(f'{name} {version}' for name, version in setup['versions'].items())}."


def _brief(value: Any) -> Any:
    """Without what is unset."""
    if isinstance(value, dict):
        return {key: _brief(item) for key, item in value.items() if item not in (None, [], {})}
    if isinstance(value, list):
        rest = [f"and {len(value) - MAX_ITEMS:,} more"] if len(value) > MAX_ITEMS else []
        return [*map(_brief, value[:MAX_ITEMS]), *rest]
    return value
