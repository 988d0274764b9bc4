"""Each public function and class gives its parameters, its result and an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import mallowrank as mr
import mallowrank_pipeline

PUBLIC = {
    name: getattr(package, name)
    for package in (mr, mallowrank_pipeline)
    for name in package.__all__
}
METHODS = {
    f"{name}.{method}": getattr(owner, method)
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for method in vars(owner)
    if not method.startswith("_") and inspect.isroutine(getattr(owner, method, None))
    if not inspect.ismethoddescriptor(getattr(owner, method))
}


def described(text):
    """The names that head an entry under Parameters or Attributes."""
    sections = re.findall(r"(?:Parameters|Attributes)\n-+\n(.*?)(?=\n\n\w+\n-|\Z)", text, re.S)
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", "\n".join(sections), re.M)
    return {name.strip(" *") for head in heads for name in head.split(",")}


@pytest.mark.parametrize("name", [*PUBLIC, *METHODS])
def test_no_parameter_or_result_is_missing(name):
    owner = (PUBLIC | METHODS)[name]
    text = inspect.getdoc(owner)
    is_exception = inspect.isclass(owner) and issubclass(owner, Exception)
    parameters = [] if is_exception else inspect.signature(owner).parameters
    wanted = {each for each in parameters if each != "self" and not each.startswith("_")}
    assert text
    assert wanted <= described(text)
    assert inspect.isclass(owner) or not wanted or "Returns\n---" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {"mr": mr}, name, None, 0)
    assert example.examples
    assert not doctest.DocTestRunner().run(example).failed
