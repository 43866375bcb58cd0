"""MkDocs hooks, for what must also read well as a plain file on a code host.

A `math` block becomes MathML, which browsers draw with no script. A `docstrings:` comment, which
a code host hides, becomes mkdocstrings' directives.
"""

import re

from latex2mathml.converter import convert

FORMULA = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
DOCSTRINGS = re.compile(r"^<!-- docstrings: (.*) -->$", re.MULTILINE)


def on_page_markdown(markdown, **_):
    return DOCSTRINGS.sub(directives, FORMULA.sub(mathml, markdown))


def mathml(formula):
    drawn = convert(formula[1], display="block")
    return f'<div style="overflow-x: auto; font-size: 1.2em; padding: 0.3em 0">{drawn}</div>'


def directives(comment):
    return "\n\n".join(f"::: rmfs_gpu.{name}" for name in comment[1].split())
