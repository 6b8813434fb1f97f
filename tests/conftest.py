import pytest

import covsel


@pytest.fixture(params=["concord", "glasso"])
def model(request):
    return request.param


@pytest.fixture
def fit_with(model):
    return getattr(covsel, model)


@pytest.fixture
def path_with(model):
    return getattr(covsel, f"{model}_path")


@pytest.fixture(scope="session")
def cancer():
    return covsel.datasets.load_breast_cancer()


@pytest.fixture(scope="session")
def cox(cancer):
    return covsel.cox_screen(cancer.expression, cancer.survival.time, cancer.survival.event)


@pytest.fixture(scope="session")
def genes(cancer, cox):
    return cancer.expression.loc[:, cox.p_value < 0.03]
