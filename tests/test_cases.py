import pytest

from bbu_controller import cases
from bbu_controller.errors import NotFoundError
from bbu_controller.schemas.to_solver import to_problem
from bbu_controller.schemas.unit_warnings import warnings_for


@pytest.mark.parametrize("name", cases.names())
def test_each_case_loads_without_a_warning(name):
    scenario = cases.load(name)
    assert len(scenario.tasks) == cases.best_known()[name].tasks
    assert warnings_for(scenario, to_problem(scenario)) == []


def test_an_unknown_case_gets_a_suggestion():
    with pytest.raises(NotFoundError, match="munich-30"):
        cases.load("munich30")
