import pytest

from rsu_service.mqtt.broker import embedded_broker
from tests.support.engine import straight_site
from tests.support.service import running_service
from v2x_messages.site import save_site


@pytest.fixture(scope="session")
def broker():
    with embedded_broker() as url:
        yield url


@pytest.fixture
def rsu(broker):
    with running_service(broker) as driver:
        yield driver


@pytest.fixture
def site_file(tmp_path):
    save_site(straight_site(), tmp_path / "site.json")
    return tmp_path / "site.json"
