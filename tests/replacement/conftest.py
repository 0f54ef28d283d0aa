import pytest

from cbmopt.replacement import _group_wear, _size, _space, _wearing


@pytest.fixture(params=["listed", "factored"])
def engine(request, monkeypatch):
    """Runs a test twice, the second time with small plants treated as the largest are."""
    if request.param == "factored":
        monkeypatch.setattr(_size, "SMALL", 0)
        monkeypatch.setattr(_group_wear, "_DENSE_SIZE", 9)
        monkeypatch.setattr(_group_wear, "_CALL_COST", 0)
        monkeypatch.setattr(_space, "_STATES_PER_THREAD", 20_000)
        monkeypatch.setattr(_wearing, "_MERGED_SIZE", 6)
        monkeypatch.setattr(_wearing, "_BATCH", 40)
    return request.param
