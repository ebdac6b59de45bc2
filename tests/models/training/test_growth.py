import pytest


def test_a_grown_network_starts_where_the_trained_one_stopped_and_its_new_parts_learn():
    torch = pytest.importorskip("torch", reason="needs the `train` extra")
    from drumbeam.models.training.drums.network import LARGE, DrumNetwork
    from drumbeam.models.training.growth import grow

    torch.manual_seed(0)
    small, large, inputs = DrumNetwork(), DrumNetwork(LARGE), torch.randn(2, 2, 60, 96)
    grow(small, large)
    for before, after in zip(small(*inputs), large(*inputs), strict=True):
        assert (after - before).std() < 0.1 * before.std()
    large(*inputs)[0].square().mean().backward()
    assert large.context[-1].matrix.grad.any() and large.hits.weight.grad[:, -1].any()
