import matplotlib
import pytest
from support import simulate

matplotlib.use("Agg")


@pytest.fixture
def quads():
    return simulate("quads")


@pytest.fixture
def pairs():
    return simulate("pairs")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
