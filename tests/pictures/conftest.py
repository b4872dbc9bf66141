import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def style_is_left_alone():
    before = dict(plt.rcParams)
    yield
    plt.close("all")
    assert dict(plt.rcParams) == before
