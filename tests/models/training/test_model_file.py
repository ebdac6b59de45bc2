import numpy as np
import pytest

from drumbeam.models.weights.inference import session

torch = pytest.importorskip("torch", reason="needs the `train` extra")


def test_a_network_in_eight_bits_is_smaller_and_gives_nearly_the_same(tmp_path):
    from drumbeam.models.training import layers, model_file

    class Network(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.context = layers.Context(64, (1, 4))

        def forward(self, x):
            return layers.as_frames(self.context(layers.as_channels(x)))

    torch.manual_seed(0)
    network, sample = Network(), torch.randn(1, 300, 64)
    for _ in range(30):
        network(sample)
    feed = {"x": sample.numpy()}
    model = model_file.traced(layers.folded(network), feed, ["y"])
    size = model.ByteSize()
    small = model_file.quantize(model, [feed], layers=("/context",))
    model_file.save(small, {}, tmp_path / "small.onnx")
    (found,) = session(tmp_path / "small.onnx").run(None, feed)
    wanted = network.eval()(sample).detach().numpy()
    assert small.ByteSize() < size / 3
    assert 0 < np.std(found - wanted) < 0.04 * np.std(wanted)
