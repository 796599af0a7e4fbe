"""A real broker on loopback, with a plain port for anyone and a TLS port that wants a password."""

import getpass
import json
import socket
import subprocess
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt import client as paho

from harness import wait_for

PASSWORD = "broker's secret"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


def write_certificate(path):
    """With its key beside it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    )
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    path.write_bytes(certificate.public_bytes(pem))
    path.with_suffix(".key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    )
    return path


class Mosquitto:
    def __init__(self, program, folder):
        folder.mkdir()
        self._program, self._folder, self._listeners = program, folder, []
        self.port, self.tls_port = free_port(), free_port()
        self.certificate = write_certificate(folder / "broker.crt")
        passwords = folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "lab", PASSWORD], check=True)
        (folder / "conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\npassword_file {passwords}\n"
            f"certfile {self.certificate}\nkeyfile {self.certificate.with_suffix('.key')}\n"
        )
        self.start()

    def start(self):
        def answers():
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.tls_port)):
                return True

        line = [self._program, "-c", self._folder / "conf"]
        self.process = subprocess.Popen(line, stderr=subprocess.DEVNULL)
        wait_for(answers)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def listen(self):
        """A list that fills with each message's last topic word, content and retained flag."""
        heard, subscribed = [], []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("peakbox/#", 1)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, message: heard.append(
            (message.topic.rpartition("/")[2], json.loads(message.payload), message.retain)
        )
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self._listeners.append(client)
        wait_for(lambda: subscribed)
        return heard

    def publish(self, topic, payload):
        self._listeners[-1].publish(topic, payload, 1).wait_for_publish(10)

    def close(self):
        for client in self._listeners:
            client.disconnect()
        self.kill()
