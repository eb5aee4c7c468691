import pytest


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.end_to_end)
