"""Every public function documents its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import grass_geostat as geostat

PUBLIC = [getattr(geostat, name) for name in geostat.__all__]
FUNCTIONS = [
    *filter(inspect.isfunction, PUBLIC),
    *(
        method
        for each in filter(inspect.isclass, PUBLIC)
        for name, method in inspect.getmembers(each)
        if inspect.isfunction(method) and not name.startswith("_")
    ),
]


def run_examples(documented, names):
    """Return the names that the examples leave behind."""
    test = doctest.DocTestParser().get_doctest(documented.__doc__, names, "example", None, 0)
    result = doctest.DocTestRunner().run(test, clear_globs=False)
    assert result.attempted and not result.failed
    return test.globs


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__qualname__)
def test_a_public_function_names_its_parameters_and_its_example_runs(
    function, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    documented = re.findall(r"\w+", " ".join(re.findall(r":param (.*?):", function.__doc__)))
    assert sorted(documented) == sorted(set(inspect.signature(function).parameters) - {"self"})
    owner = geostat.ModelEditor if "ModelEditor" in function.__qualname__ else geostat.Interpolator
    run_examples(function, run_examples(owner, {function.__name__: function}))


def test_the_example_of_a_point_pattern_runs():
    assert run_examples(geostat.PatternFindings, {})["found"].n == 4
