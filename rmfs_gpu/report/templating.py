"""The pages' templates."""

import functools

import jinja2

from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.report import text
from rmfs_gpu.report.reading import reading_lines


@functools.cache
def template(name: str) -> jinja2.Template:
    """A file of `templates/`. Whatever it prints is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rmfs_gpu.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "showable": text.showable,
        "reading_lines": reading_lines,
        "counted": counted,
        "percent": text.percent,
        "amount": text.amount,
        "rate": text.rate,
    }
    return environment.get_template(name)
