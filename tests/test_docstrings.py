"""Each public docstring is complete, and its example gives what it shows."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import trm_stochastic as trm

from tools.reference.docstrings import Docstring

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (trm, trm.plot, trm.analysis, trm.stats, trm.gym)
    for name in module.__all__
    if callable(getattr(module, name))
}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]


def all_examples():
    found = []
    for each in pkgutil.walk_packages(trm.__path__, "trm_stochastic."):
        if not each.name.endswith("__main__"):
            found += doctest.DocTestFinder().find(importlib.import_module(each.name), globs={})
    return {test.name: test for test in found if test.examples}


EXAMPLES = all_examples()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_its_result(name):
    docstring, signature = Docstring(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert [row.name for row in docstring.rows("parameters")] == list(signature.parameters)
    assert bool(docstring.returns()) == (signature.return_annotation not in (None, "None"))


def test_every_export_has_an_example():
    assert [name for name, each in PUBLIC.items() if ">>>" not in each.__doc__] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_what_it_shows(name, folder):
    example = EXAMPLES[name]
    example.globs["trm"] = trm
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
