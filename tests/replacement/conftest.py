import pytest

from cbmopt.replacement._exact import group_wear, kronecker, size, space, sweeper, transitions


@pytest.fixture(params=["listed", "factored"])
def engine(request, monkeypatch):
    """Runs a test twice, the second time with small plants treated as the largest are."""
    if request.param == "factored":
        monkeypatch.setattr(size, "SMALL", 0)
        monkeypatch.setattr(group_wear, "DENSE_SIZE", 9)
        monkeypatch.setattr(space, "_STATES_PER_THREAD", 20_000)
        monkeypatch.setattr(kronecker, "_MERGED_SIZE", 6)
        monkeypatch.setattr(kronecker, "_PANEL", 30)
        monkeypatch.setattr(sweeper, "_PHASE_CELLS", 5)
        monkeypatch.setattr(sweeper, "_TILE", 0)
        monkeypatch.setattr(sweeper, "_BATCH", 48)
        monkeypatch.setattr(sweeper, "_NARROWEST", 3)
        monkeypatch.setattr(transitions, "_BATCH", 400)
    return request.param
