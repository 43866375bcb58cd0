"""A Markdown extension, for what must also read well as a plain file on a code host.

A `math` block becomes MathML, which browsers draw with no script. A `docstrings:` comment, which
a code host hides, becomes mkdocstrings' directives.
"""

import re

from latex2mathml.converter import convert
from markdown import Extension
from markdown.preprocessors import Preprocessor

FORMULA = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
DOCSTRINGS = re.compile(r"^<!-- docstrings: (.*) -->$", re.MULTILINE)


class Manual(Extension):
    def extendMarkdown(self, md):
        md.preprocessors.register(Rewriter(md), "manual", 40)  # before fenced code is set aside


class Rewriter(Preprocessor):
    def run(self, lines):
        return DOCSTRINGS.sub(directives, FORMULA.sub(mathml, "\n".join(lines))).split("\n")


def mathml(formula):
    drawn = convert(formula[1], display="block")
    return f'<div style="overflow-x: auto; font-size: 1.2em; padding: 0.3em 0">{drawn}</div>'


def directives(comment):
    return "\n\n".join(f"::: rmfs_gpu.{name}" for name in comment[1].split())
