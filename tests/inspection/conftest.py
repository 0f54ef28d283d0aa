import pytest

import cbmopt


@pytest.fixture(scope="session")
def example(models):
    return cbmopt.load(models / "inspection.toml")
