from pathlib import Path

import pytest

from benchmarks.speed.brokers import nats_cluster
from benchmarks.speed.processes import rsu_serve, wait_until
from tests.support.brokers import Peer
from tests.support.engine import straight_site
from tests.support.service import Driver, live_traffic
from v2x_messages.site import save_site


@pytest.mark.slow
def test_a_service_moves_to_another_node_when_its_own_is_lost(tmp_path):
    save_site(straight_site(), tmp_path / "site.json")
    with (
        nats_cluster(tmp_path, Path(__file__).parents[2] / "deploy/nats-cluster.conf") as nodes,
        rsu_serve(tmp_path / "site.json", "--broker", f"{nodes[0].url},{nodes[1].url}") as service,
        Peer(nodes[2].url, "v2x/test/advisory/+") as peer,
    ):
        rsu = Driver(peer, service.http, straight_site())
        with live_traffic(rsu):
            peer.wait_for("#", action="slow")
            (lost,) = [node for node in nodes if node.url == rsu.status()["broker"]["url"]]
            lost.kill()
            wait_until(lambda: rsu.status()["broker"]["reconnects"], "the move")
            peer.messages.clear()
            peer.wait_for("#", action="slow")
        assert rsu.status()["broker"]["url"] != lost.url
