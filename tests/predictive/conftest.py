import pytest

import cbmopt as cbm


@pytest.fixture(scope="session")
def example(models):
    return cbm.load(models / "predictive_published.toml")


@pytest.fixture(scope="session")
def single(example):
    """The sixth component alone; its mean life is 131."""
    return example.replace(components=example.components[5:], structure="series", policy=None)


@pytest.fixture(scope="session")
def factors():
    def policy(replace, order, interval):
        return cbm.PredictivePolicy(replace_factor=replace, order_factor=order, interval=interval)

    return policy
