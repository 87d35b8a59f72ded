import pytest


@pytest.fixture(autouse=True)
def _few_buckets(monkeypatch):
    """Tiny data is quicker in few files. Tests with a cluster cannot do this: workers would not."""
    monkeypatch.setattr("kgres.large.spill.BUCKETS", 8)
