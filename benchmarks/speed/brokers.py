"""Real brokers on loopback, for benchmarks and tests."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

from benchmarks.speed.processes import Process, free_port, wait_until
from rsu_service.mqtt.broker import nats_server

_OPEN = "allow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 0"


def find_tool(name):
    return shutil.which(name, path=os.pathsep.join((os.environ["PATH"], "/usr/sbin", "/usr/local/sbin")))


@contextmanager
def mosquitto(folder, port=None, config=None):
    """Mosquitto on loopback, with `.url`. It is open to all unless `config` is given."""
    port = port or free_port()
    config = config or f"listener {port} 127.0.0.1\n{_OPEN}"
    # Started as root it would change user, and could not read the test's files.
    (folder / "mosquitto.conf").write_text(f"user root\nlog_dest stderr\n{config}\n")
    with Process([find_tool("mosquitto") or "mosquitto", "-c", folder / "mosquitto.conf"]) as process:
        process.expect("running")
        process.url, process.port = f"mqtt://127.0.0.1:{port}", port
        yield process


def certificate(folder, name, issuer=None):
    """Write NAME.crt, for loopback, and NAME.key. Returns the two paths. `issuer` is another such pair."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-subj", f"/CN={name}", "-out", paths[0], "-keyout", paths[1]]
    signing = ["-CA", issuer[0], "-CAkey", issuer[1]] if issuer else []
    subprocess.run([*command, *signing], check=True, capture_output=True)
    return paths


@contextmanager
def mosquitto_with_tls(folder, tls_settings="", issuer=None):
    """An open Mosquitto with a second listener at `.tls_url`, which `.ca_file` vouches for."""
    port, tls_port, (crt, key) = free_port(), free_port(), certificate(folder, "server", issuer)
    tls = f"listener {tls_port} 127.0.0.1\ncertfile {crt}\nkeyfile {key}\n{tls_settings}"
    with mosquitto(folder, port, f"listener {port} 127.0.0.1\n{_OPEN}\n{tls}") as broker:
        broker.tls_url, broker.ca_file = f"mqtts://127.0.0.1:{tls_port}", issuer[0] if issuer else crt
        yield broker


@contextmanager
def nats_cluster(folder, template):
    """Three nats-server nodes on loopback, each with `.url`, from the configuration file `template`."""
    routes = [free_port() for _ in range(3)]
    with ExitStack() as stack:
        nodes = []
        for number, route in enumerate(routes):
            port = free_port()
            settings = {
                "NODE": f"node{number}",
                "STORE": f'"{folder / f"node{number}"}"',
                "NATS_LISTEN": '"127.0.0.1:-1"',
                "MQTT_LISTEN": f'"127.0.0.1:{port}"',
                "CLUSTER_LISTEN": f'"127.0.0.1:{route}"',
                "ROUTES": json.dumps([f"nats://127.0.0.1:{other}" for other in routes]),
            }
            nodes.append(stack.enter_context(Process([nats_server(), "-c", template], settings)))
            nodes[-1].url = f"mqtt://127.0.0.1:{port}"
        wait_until(lambda: any("metadata leader" in node.output for node in nodes), "the cluster's leader")
        yield nodes
