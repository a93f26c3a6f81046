import socket

import pytest


@pytest.fixture
def reserved():
    """A loopback socket that refuses connections, unless a test makes it listen."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.fixture
def closed(reserved):
    return f"127.0.0.1:{reserved.getsockname()[1]}"
