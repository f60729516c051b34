"""YAML to plain containers, with the line of every key and without YAML's guesses about types."""

from typing import Any

import yaml

from surrogate_tune.errors import InputError, Key
from surrogate_tune.inputs.options import Plain

MAX_DEPTH = 50
MAX_VALUES = 1_000_000  # after aliases are expanded
MAX_CHARACTERS = 2**26  # likewise

_NULLS = ("", "~", "null", "Null", "NULL")


def parse_yaml(text: str, source: str) -> tuple[Any, dict[Key, int]]:
    """The data, in which unquoted keys and scalars are `Plain`, and the line of each key path."""
    try:
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        context = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise InputError(f"{source}, line {line}: not valid YAML: {error.problem}{context}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{source}, line {line}: holds the control character {text[error.position]!r}"
        ) from None
    except RecursionError:
        raise InputError(f"{source}: is nested deeper than {MAX_DEPTH} levels") from None
    if root is None:
        return None, {}
    builder = _Builder(source)
    builder.measure(root, 0)
    return builder.build(root, ()), builder.lines


class _Loader(yaml.BaseLoader):
    def fetch_flow_collection_start(self, token: Any) -> None:
        """PyYAML's look-ahead takes quadratic time on open brackets, long before Python's stack ends."""
        if self.flow_level > MAX_DEPTH:
            raise RecursionError
        super().fetch_flow_collection_start(token)

    def scan_to_next_token(self) -> None:
        """Skip tabs after a token, which YAML allows and PyYAML does not. Tabs may still not indent."""
        super().scan_to_next_token()
        while self.peek() == "\t":
            indents = not self.buffer[self.pointer - self.column : self.pointer].strip()
            while self.peek() in " \t":
                self.forward()
            if indents and not self.flow_level and self.peek() not in "#\n\0":
                raise yaml.MarkedYAMLError(None, None, "a tab indents this line; use spaces", self.get_mark())
            super().scan_to_next_token()


class _Builder:
    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: dict[Key, int] = {}
        self._measured: dict[int, tuple[int, int, int]] = {}

    def refuse(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.source}, line {node.start_mark.line + 1}: {message}")

    def measure(self, node: yaml.Node, depth: int) -> tuple[int, int, int]:
        """The values, characters and height of a node with its aliases expanded, without expanding them."""
        if isinstance(node, yaml.ScalarNode):
            self._measured[id(node)] = (1, len(node.value), 1)
        elif id(node) not in self._measured and depth <= MAX_DEPTH:
            children = (
                [value for _, value in node.value] if isinstance(node, yaml.MappingNode) else node.value
            )
            measures = (self.measure(child, depth + 1) for child in children)
            sizes, lengths, heights = zip((0, 0, 0), *measures, strict=True)
            self._measured[id(node)] = (1 + sum(sizes), sum(lengths), 1 + max(heights))
        size, length, height = self._measured.get(id(node), (0, 0, 1))
        if depth + height > MAX_DEPTH:
            raise self.refuse(node, f"is nested deeper than {MAX_DEPTH} levels, or contains itself")
        if size > MAX_VALUES:
            raise self.refuse(node, f"expands to more than {MAX_VALUES:,} values")
        if length > MAX_CHARACTERS:
            raise self.refuse(node, f"expands to more than {MAX_CHARACTERS // 2**20} MB of text")
        return size, length, height

    def build(self, node: yaml.Node, key: Key) -> Any:
        if node.tag.rpartition(":")[2] not in ("str", "seq", "map", "int", "float", "bool", "null"):
            raise self.refuse(node, f"the tag {node.tag} is not supported; quote text that starts with !")
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*key, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, key)
        if getattr(node, "style", None):
            return node.value
        return None if node.value in _NULLS else Plain(node.value)

    def mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        own_lines: dict[str, int] = {}
        for name_node, value in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise self.refuse(name_node, "a key should be text; quote a value that starts with {")
            name = name_node.value if name_node.style else Plain(name_node.value)
            if name == "<<":
                for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(parent, yaml.MappingNode):
                        raise self.refuse(parent, "<< merges mappings only")
                    merged = self.build(parent, key) | merged
                continue
            line = name_node.start_mark.line + 1
            if name in own:
                raise self.refuse(
                    name_node, f"the key '{name}' appears twice, on line {own_lines[name]} and line {line}"
                )
            own_lines[name] = self.lines[*key, name] = line
            own[name] = self.build(value, (*key, name))
        return merged | own
