"""The kernels' source, and the layout of their arguments as read from it."""

import functools
import re
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

_ELEMENTS = {
    "bool": np.dtype(np.bool_),
    "int": np.dtype(np.int32),
    "unsigned": np.dtype(np.uint32),
    "float": np.dtype(np.float32),
    "Ticket": np.dtype((np.uint32, 2)),  # JAX has no 64-bit integers by default
}


class Parameter(NamedTuple):
    """A field of a kernel's `Arguments`: an `int`, or a pointer to an array."""

    name: str  # with dots, if it lies in a nested struct
    offset: int  # bytes
    element: np.dtype[Any] | None  # None for an `int`
    written: bool


def kernel_names() -> list[str]:
    """One for each `.cu` file of the package, sorted."""
    files = (resources.files(__package__) / "cuda").iterdir()
    return sorted(file.name.removesuffix(".cu") for file in files if file.name.endswith(".cu"))


@functools.cache
def source_file(name: str) -> str:
    """The text of a file in `cuda/`, with each header written in once.

    A compiler's cache would not see a change in a header that is only included.
    """
    included = set()

    def read(file: str) -> str:
        if file in included:
            return ""
        included.add(file)
        text = (resources.files(__package__) / "cuda" / file).read_text(encoding="utf-8")
        text = text.replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda include: read(include[1]), text)

    return read(name)


def kernel_source(name: str, **constants: int) -> str:
    """A kernel's whole source, after a `#define` for each of the `constants`."""
    defined = "".join(f"#define {key} {value}\n" for key, value in sorted(constants.items()))
    return defined + source_file(f"{name}.cu")


@functools.cache
def parameters(name: str) -> list[Parameter]:
    """A kernel's arguments, read from its own struct, because nothing else would check them."""
    uncommented = re.sub(r"//.*", "", kernel_source(name))
    structs = dict(re.findall(r"struct (\w+) \{([^{}]*)\};", uncommented))
    fields: list[Parameter] = []

    def lay_out(struct: str, prefix: str, offset: int) -> int:
        """Every struct holds a pointer, so it is aligned and padded to eight bytes."""
        for const, kind, star, names in re.findall(r"(const )?(\w+)(\*?) ([\w, ]+);", struct):
            for field in names.split(", "):
                if kind in structs:
                    offset = lay_out(structs[kind], f"{prefix}{field}.", _aligned(offset))
                elif star:
                    offset = _aligned(offset)
                    fields.append(Parameter(prefix + field, offset, _ELEMENTS[kind], not const))
                    offset += 8
                elif kind == "int":
                    fields.append(Parameter(prefix + field, offset, None, False))
                    offset += 4
                else:
                    raise TypeError(f"{field} of kernel {name} must be an int or a pointer")
        return _aligned(offset)

    lay_out(structs["Arguments"], "", 0)
    return fields


def _aligned(offset: int) -> int:
    """Rounded up to a multiple of eight bytes."""
    return -(-offset // 8) * 8
