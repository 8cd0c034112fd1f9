import os

import pytest

from sim_bridge.cache import cache_root


@pytest.fixture(scope="module", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep generated networks and runs out of the developer's own cache."""
    before = os.environ.get("XDG_CACHE_HOME")
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.getbasetemp() / "cache")
    cache_root.cache_clear()
    yield
    os.environ.pop("XDG_CACHE_HOME")
    os.environ.update({"XDG_CACHE_HOME": before} if before else {})
    cache_root.cache_clear()
