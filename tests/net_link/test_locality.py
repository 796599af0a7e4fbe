import pytest

from net_link.web.locality import is_cross_site, is_local


@pytest.mark.parametrize(
    ("peer", "host", "origin", "allowed"),
    [
        ("127.0.0.1", "127.0.0.1:8600", None, True),
        ("127.0.0.1", "localhost:9000", "http://localhost:9000", True),
        ("::1", "[::1]:8600", "http://[::1]:8600", True),
        ("::ffff:127.0.0.1", "localhost", None, True),
        ("192.0.2.7", "localhost", None, False),
        (None, "localhost", None, False),
        ("127.0.0.1", "evil.example", "http://evil.example", False),
        ("127.0.0.1", "127.0.0.1.evil.example", None, False),
        ("127.0.0.1", "[", None, False),
        ("127.0.0.1", None, None, False),
        ("127.0.0.1", "localhost:8600", "http://localhost:9999", False),
        ("127.0.0.1", "localhost:8600", "null", False),
    ],
)
def test_who_is_let_in(peer, host, origin, allowed):
    assert (is_local(peer, host) and not is_cross_site(host, origin)) == allowed
