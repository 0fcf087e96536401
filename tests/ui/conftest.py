import pytest

from support.window import desktop


@pytest.fixture(scope="session")
def display():
    with desktop() as screen:
        yield screen
