import pytest

from benchmarks.flow_case import FILTERS


@pytest.fixture(params=FILTERS)
def any_filter(request):
    return request.param


@pytest.fixture(params=FILTERS[1:])
def nonlinear_filter(request):
    return request.param


@pytest.fixture(params=FILTERS[3:])
def constrained_filter(request):
    return request.param
