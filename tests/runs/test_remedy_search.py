import pytest

from corridor.assessment.remedy import _first_not_over


@pytest.mark.parametrize("first", [0, 1, 499, 999, 1000])
@pytest.mark.parametrize("power", [0.2, 1, 5])
@pytest.mark.parametrize("ends", [(1.0, -1.0), (1e6, -1e-3), (-1.0, -1.0)])
def test_the_search_finds_the_first_that_passes_however_it_is_steered(first, power, ends):
    assert _first_not_over(lambda cut: first**power - cut**power, 1000, ends) == first
