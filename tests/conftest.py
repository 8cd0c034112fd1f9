import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("RSU_TEST_DATA")
    if not folder:
        pytest.skip("RSU_TEST_DATA does not name the folder of public data; see docs/development.md")
    return Path(folder).resolve()


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and would pass that on to the processes that tests interrupt.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
