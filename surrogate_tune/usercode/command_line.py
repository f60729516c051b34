"""The arguments of one call, without those of inactive parameters and empty choices."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from surrogate_tune.usercode.template import Fillers, fill, placeholders

Lists = Mapping[str, list[str]]  # the placeholders that stand for several arguments
Choices = Mapping[str, Collection[str]]  # of each parameter that lists its values, as spelled

_OPTION = re.compile(r"--?[^\W\d][^=\s]*")  # one that may still lack its value


def argument_list(words: Sequence[str], fillers: Fillers, lists: Lists, choices: Choices) -> list[str]:
    arguments: list[str] = []
    for position, word in enumerate(words):
        names = placeholders(word)
        if word[1:-1] in lists and names:
            arguments += lists[word[1:-1]]
        elif not all(fillers[name] for name in names):
            if _takes_option_along(words, position):
                arguments.pop()
        elif names and (filler := fillers.get(word[1:-1])):
            if filler.text or not _goes_when_empty(words, position, choices):
                arguments.append(filler.argument)
        else:
            arguments.append(fill(word, fillers))
    return arguments


def side_effects(words: Sequence[str], optional: Collection[str], choices: Choices) -> Iterator[str]:
    """What else changes when a word is left out. `optional` are the parameters that may be inactive."""
    for position, word in enumerate(words):
        names, option = placeholders(word), _option_before(words, position)
        shifts = _value_follows(words, position) and not word.startswith("-")
        if _goes_when_empty(words, position, choices) and shifts:
            yield (
                f"where {names[0]} is empty it is left out, and later arguments move up. "
                f"To pass an empty argument, write {{{names[0]}:s}}"
            )
        name = next((name for name in names if name in optional), None)
        if name is None:
            continue
        where = f"where {name} is inactive"
        if others := [other for other in names if other not in optional]:
            yield f"{where}, all of {word} is left out, and {others[0]} with it. Make them two arguments"
        if _takes_option_along(words, position):
            if not _is_named_after(option, name):
                yield (
                    f"{where}, {option} is left out together with {word}. "
                    f"If {option} should stay, move it so that it does not stand just before {word}"
                )
        elif option and not word.startswith("-"):
            yield f"{where}, {word} is left out but {option} stays. If both should go, write {option}={word}"
        elif shifts and "=" not in word:
            yield f"{where}, {word} is left out, and later arguments move up"


def _option_before(words: Sequence[str], position: int) -> str:
    previous = words[position - 1] if position else ""
    return previous if _OPTION.fullmatch(previous) and not placeholders(previous) else ""


def _value_follows(words: Sequence[str], position: int) -> bool:
    """Whether the next word may be known by its position alone."""
    return any(not word.startswith("-") and "=" not in word for word in words[position + 1 : position + 2])


def _takes_option_along(words: Sequence[str], position: int) -> bool:
    word, option = words[position], _option_before(words, position)
    if not option or word.startswith("-"):
        return False
    return word.startswith("{") or any(_is_named_after(option, name) for name in placeholders(word))


def _is_named_after(option: str, name: str) -> bool:
    """As --elite, --elite-size and --eli are after elite. One letter could stand for anything."""
    shorter, longer = sorted((re.sub(r"[\W_]", "", text).lower() for text in (option, name)), key=len)
    return shorter == longer or (len(shorter) >= 3 and longer.startswith(shorter))


def _goes_when_empty(words: Sequence[str], position: int, choices: Choices) -> bool:
    """A flag does. A value stays if an option waits for it, or if it holds a place for later values."""
    word = words[position]
    own = choices.get(word[1:-1], ()) if placeholders(word) else ()
    if "" not in own:
        return False
    if any(choice.startswith("-") for choice in own):
        return not _is_named_after(_option_before(words, position), word[1:-1])
    return not (_option_before(words, position) or _value_follows(words, position))
