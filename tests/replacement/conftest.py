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
        monkeypatch.setattr(sweeper, "_BLOCK", 12)
        monkeypatch.setattr(transitions, "_BATCH", 400)
    return request.param
