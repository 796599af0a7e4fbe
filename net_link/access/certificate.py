"""A server's own TLS certificate. It is made at first need, and others know it by its hash."""

import re
import ssl
from datetime import UTC, datetime
from pathlib import Path

from core_ext.errors import StoreError
from core_ext.store.audit import sha256
from net_link.access.keyring import Keyring
from net_link.whole_file import whole_file


def server_context(keyring: Keyring) -> ssl.SSLContext:
    context, path = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), _present(keyring)
    # Our clients do not resume sessions, and a metered link would pay for the tickets.
    context.num_tickets = 0
    try:
        context.load_cert_chain(path, password="")
    except OSError:
        raise _unusable(path) from None
    return context


def own_fingerprint(keyring: Keyring) -> str:
    path, pattern = _present(keyring), "-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----"
    try:
        return fingerprint_of(re.findall(pattern, path.read_text(), re.DOTALL)[0])
    except (OSError, ValueError, IndexError):
        raise _unusable(path) from None


def fingerprint_of(pem: str) -> str:
    return sha256(ssl.PEM_cert_to_DER_cert(pem))


def _unusable(path: Path) -> StoreError:
    return StoreError(f"{path}: unreadable, or not a key and certificate; delete it and pair again")


def _present(keyring: Keyring) -> Path:
    path = keyring.folder / "tls.pem"
    with keyring.locked():
        if not path.exists():
            with whole_file(path, 0o600) as file:
                file.write(_new_key_and_certificate())
    return path


def _new_key_and_certificate() -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, serial = ec.generate_private_key(ec.SECP256R1()), x509.random_serial_number()
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"Peakbox {serial % 10**8}")])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), serial)
        # Valid at any date, since a board without a clock cannot know today's.
        .not_valid_before(datetime(1970, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC))
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return private + certificate.public_bytes(pem)
