"""OORAA's parts, put together."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from mec_gym.core.jit import Array
from mec_gym.core.observation import Layout
from mec_gym.core.rows import Rows
from mec_gym.core.system import Ratio
from mec_gym.network.motion import World
from mec_gym.network.system import NetworkSystem
from mec_gym.ooraa import observation, rules, state
from mec_gym.ooraa.config import OoraaConfig

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Ooraa(NetworkSystem[OoraaConfig]):
    """Hu, Song, Wang, Hu and Zhu, "Energy Efficiency and Delay Tradeoff in an MEC-Enabled Mobile IoT Network".

    ## Description
    Moving devices split arriving bits between a local and an offload queue, and share each server's band.

    ## Actions
    Per device: local share, CPU, power (cubed), bandwidth share, and a score per server (-1 is never).

    ## Observations
    Per device: active, arrivals, both queues, and the gain to each server. Then the running energy per bit.

    ## Reward
    Minus energy, backlog and the growth of backlog, per device, in units of running the mean load locally.

    ## Arguments
    `mec-gym list MEC-OORAA-v0`, or docs/ooraa.md.

    ## Versions
    v0: the first.
    """

    name = "ooraa"
    summary = "Energy against delay: two queues per device, and servers whose band is shared"
    Config = OoraaConfig
    State, Decision, Info = state.State, state.Decision, state.INFO
    Params, Shared, Device = state.PARAMS, state.SHARED, state.DEVICE
    ratios: ClassVar[Mapping[str, Ratio]] = {
        "energy_per_served_bit_j": Ratio("energy_j", "served_bits"),
        "energy_per_capacity_bit_j": Ratio("energy_j", "capacity_bits"),
        "delay_s": Ratio("backlog_bits", "arrived_bits", times="slot_s"),
    }
    headline = ("energy_j", "delay_s")
    tradeoff = ("energy_j", "delay_s")

    def observed(self) -> Layout:
        return observation.layout(self.config)

    def acted(self) -> Rows:
        return Rows(self.config.num_devices, state.SCORES, self.config.num_servers, link_fields=1)

    def reset(self, world: World, members: Array) -> None:
        w = world
        rules.reset(w.params, w.shared, w.devices, w.servers, w.gain, w.samples, w.raw, self.tracks, members)

    def step(self, world: World) -> None:
        rules.step(*world)

    def decode(self, world: World) -> Any:
        rules.decode(world.params, world.devices, world.actions)
        return self.choices(world.devices)

    def fill_actions(self, decision: state.Decision, actions: Array) -> None:
        rules.encode(self.params, decision, actions)

    def draw(self, figure: Figure, state: Any, decision: Any | None) -> None:
        from mec_gym.network.drawing import draw_network

        queues = {"local": state.local_queue, "offload": state.offload_queue}
        draw_network(figure, self.config, state, decision, queues)
