import numpy as np
import pytest
import torch

import mec_agents
from mec_agents.card import SharedShape, read_card
from mec_agents.network import SharedNetwork
from mec_agents.storage import CHECKPOINT, read_tensors
from mec_agents.training.search import Search, bend, parabola_top
from mec_gym.core.rows import Rows
from mec_gym.registry import make_system

ID, SMALL = "MEC-FogEH-v0", {"num_devices": 2, "num_subcarriers": 2}
TRIALS = np.array([[-1.0], [0.0], [1.0]])


@pytest.mark.parametrize(("top", "found"), [(0.3, 0.3), (-0.7, -0.7), (5.0, 1.0)])
def test_the_top_of_a_parabola_is_found_whatever_each_worlds_luck(top, found):
    luck = np.random.default_rng(0).normal(0, 100, 16)
    assert parabola_top(*luck - (TRIALS - top) ** 2) == pytest.approx(found)


def test_noise_alone_moves_little_and_no_difference_not_at_all():
    generator = np.random.default_rng(1)
    moves = np.array([parabola_top(*generator.normal(size=(3, 16))) for _ in range(500)])
    assert np.mean(moves == 0) > 0.6
    assert np.sqrt(np.mean(moves**2)) < 0.2
    assert parabola_top(*np.ones((3, 16))) == 0


def test_a_resumed_search_equals_an_unbroken_one(tmp_path, monkeypatch):
    def train(name, steps, **more):
        return mec_agents.train(ID, agent="guided", steps=steps, config=SMALL, out=tmp_path / name, **more)

    def head(folder):
        tensors, _ = read_tensors(folder / CHECKPOINT, read_card(folder))
        return torch.from_numpy(tensors["weights/actor.device_out.weight"])

    def interrupted(search, steps_done, step=Search.step):
        if steps_done > 90_000:
            raise KeyboardInterrupt
        return step(search, steps_done)

    monkeypatch.setattr("mec_agents.training.run.search_control", lambda system, score: ([0.0] * 3, 0.0))
    whole = train("whole", 140_000)
    with monkeypatch.context() as patch:
        patch.setattr(Search, "step", interrupted)
        with pytest.raises(KeyboardInterrupt):
            train("broken", 140_000)
    assert head(whole).abs().sum() > 0
    assert torch.equal(head(train("broken", None, resume=True)), head(whole))


def test_bent_features_can_add_up_to_a_wave_in_the_time_of_day():
    system = make_system("MEC-FogEH-Solar-v0", **SMALL)
    torch.manual_seed(0)
    actor = SharedNetwork(system.layout.rows, Rows(2, 3, idle=0.0), SharedShape(device_width=32, rounds=1))
    clock = torch.linspace(-2, 2, 500)
    observations, wave = torch.randn(500, system.layout.rows.size), torch.sin(clock * torch.pi / 2).numpy()
    observations[:, system.layout.names.index("time_of_day")] = clock

    def unexplained():
        features = actor.vectors(observations)[0][:, 0].detach().numpy()
        main = np.linalg.svd(features - features.mean(0), full_matrices=False)[0][:, :16]
        return np.var(wave - main @ (main.T @ wave)) / np.var(wave)

    assert unexplained() > 0.25
    bend(actor, system, ["time_of_day", "not_observed"])
    assert unexplained() < 0.1
