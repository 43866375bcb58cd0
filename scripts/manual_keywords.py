"""A Griffe extension. It gives the manual the keywords that a function gains on import."""

import inspect
import re

import griffe


class DeclaredKeywords(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        if not any(
            one.callable_path.endswith(".with_declared_keywords") for one in func.decorators
        ):
            return
        function = griffe.dynamic_import(func.path)
        func.docstring.value = function.__doc__
        func.parameters = griffe.Parameters(
            *map(parameter, inspect.signature(function).parameters.values())
        )


def parameter(one):
    return griffe.Parameter(
        one.name,
        annotation=short(one.annotation),
        kind=griffe.ParameterKind[one.kind.name.lower()],
        default=None if one.default is one.empty else repr(one.default),
    )


def short(annotation):
    """With no modules' names."""
    return re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))
