"""Every exported name explains itself, and its examples are true."""

import doctest
import inspect
import re

import pytest

import rmfs_gpu
from rmfs_gpu.problems.catalogue import PROBLEMS

EXPORTED = {name: getattr(rmfs_gpu, name) for name in rmfs_gpu.__all__}
WITH_EXAMPLES = [
    name for name, one in EXPORTED.items() if inspect.isfunction(one) or one in PROBLEMS.values()
]


@pytest.mark.parametrize("name", [name for name in EXPORTED if name != "InputError"])
def test_each_argument_or_field_is_explained(name):
    prose = inspect.getdoc(EXPORTED[name]).split("Examples:")[0]
    arguments = inspect.signature(EXPORTED[name]).parameters
    assert [one for one in arguments if not re.search(rf"`{one}`|\b{one}[:,]", prose)] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(EXPORTED[name])
    example = doctest.DocTestParser().get_doctest(text, {"rmfs_gpu": rmfs_gpu}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
