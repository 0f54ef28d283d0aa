import pytest

from cbmopt.replacement import _axes, _group_wear, _size, _space, _sweeper, _wearing


@pytest.fixture(params=["listed", "factored"])
def engine(request, monkeypatch):
    """Runs a test twice, the second time with small plants treated as the largest are."""
    if request.param == "factored":
        monkeypatch.setattr(_size, "SMALL", 0)
        monkeypatch.setattr(_group_wear, "DENSE_SIZE", 9)
        monkeypatch.setattr(_space, "_STATES_PER_THREAD", 20_000)
        monkeypatch.setattr(_axes, "_MERGED_SIZE", 6)
        monkeypatch.setattr(_axes, "_PANEL", 30)
        monkeypatch.setattr(_sweeper, "_BLOCK", 12)
        monkeypatch.setattr(_wearing, "_BATCH", 400)
    return request.param
