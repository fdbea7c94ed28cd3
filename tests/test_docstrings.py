"""Every public name says what it returns, and has an example that prints what it shows."""

import doctest
import inspect

import pytest

import rbfis_codec
from rbfis_codec import api, pictures, surfaces

NEVER_CALLED = ("RbfisError", "RbfisWarning", "Encoded")
PUBLIC = {
    name: getattr(module, name)
    for module in (rbfis_codec, api, pictures, surfaces)
    for name in module.__all__
    if name not in NEVER_CALLED
}
FUNCTIONS = [name for name, public in PUBLIC.items() if inspect.isfunction(public)]


@pytest.mark.filterwarnings("error::rbfis_codec.RbfisWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    returns_something = inspect.signature(PUBLIC[name]).return_annotation not in (None, "None")
    assert ("\nReturns\n" in inspect.getdoc(PUBLIC[name])) == returns_something
