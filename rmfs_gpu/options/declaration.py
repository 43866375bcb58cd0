"""How an option is declared: as a key of a `TypedDict`, whose annotation carries an `Option`.

Type checkers read the key and its type, and everything else reads `declared`. A key whose type
is another `TypedDict` needs no `Option`, and gives nested options such as `floor.aisles`.
"""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_type_hints, is_typeddict


@dataclasses.dataclass(frozen=True, eq=False)
class Option:
    """One whose value Hydra's grammar reads on the command line, and which a sweep can vary."""

    help: str
    default: Any = None
    _: dataclasses.KW_ONLY
    in_python: str = ""  # the help there, if the value is written otherwise
    affects_result: bool = True  # if not, it names no sweep's folder, and `collect` leaves it out
    in_folder: str = ""  # of a `File`: the one that an earlier run's folder stands for
    annotation: Any = None  # `declared` fills in this and the next
    members: Mapping[str, "Option"] = dataclasses.field(default_factory=dict)


class Text(Option):
    """One that is taken as typed, since Hydra would refuse or reinterpret many paths and names."""


class File(Text):
    """An input, which no output may overwrite, and which a sweep hashes. In Python, or a frame."""


class Group(Option):
    """A choice among the configs in the folder of `conf/` that has this option's name."""


@functools.cache
def declared(keys: type) -> Mapping[str, Option]:
    """The options of a `TypedDict`, by name."""
    options = {}
    for name, hint in get_type_hints(keys, include_extras=True).items():
        if hasattr(hint, "__metadata__"):
            annotation, option = get_args(hint)
            options[name] = dataclasses.replace(option, annotation=annotation)
        elif nested := next(filter(is_typeddict, (hint, *get_args(hint))), None):
            options[name] = Option(nested.__doc__ or "", annotation=hint, members=declared(nested))
        else:
            raise TypeError(f"declare {keys.__name__}.{name} as Annotated[TYPE, Option(HELP)]")
    return options


def dotted(options: Mapping[str, Option], prefix: str = "") -> Iterator[tuple[str, Option]]:
    """Each option that holds a value, under its name on the command line."""
    for name, option in options.items():
        if option.members:
            yield from dotted(option.members, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", option


def defaults(options: Mapping[str, Option]) -> dict[str, Any]:
    """Nested, as the options are. That of a `Group` is its choice's name."""
    return {
        name: defaults(option.members) if option.members else option.default
        for name, option in options.items()
    }


def file_options(options: Mapping[str, Option]) -> list[str]:
    """The names of those that name input files."""
    return [name for name, option in options.items() if isinstance(option, File)]
