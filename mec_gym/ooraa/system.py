"""OORAA's parts, put together."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mec_gym.core.rows import Rows
from mec_gym.core.system import Ratio
from mec_gym.network.system import NetworkSystem
from mec_gym.ooraa import choices, credit, observation, rules, state
from mec_gym.ooraa.config import BurstyConfig, OoraaConfig


class Ooraa(NetworkSystem[OoraaConfig]):
    """Hu, Song, Wang, Hu and Zhu, "Energy Efficiency and Delay Tradeoff in an MEC-Enabled Mobile IoT Network".

    ## Description
    Moving devices split arriving bits between a local and an offload queue, and share each server's band.

    ## Actions
    Per device: local share, CPU, power (cubed), bandwidth share, and a score per server (-1 is never).
    With `actions="discrete"`: 0 for no upload, or 1 + a server.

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
    Config: ClassVar[type[Any]] = OoraaConfig
    kernels: ClassVar[Any] = rules
    observation: ClassVar[Any] = observation
    choices: ClassVar[Any] = choices
    credit: ClassVar[Any] = credit
    State, Decision, Info = state.State, state.Decision, state.INFO
    Params, Shared, Device = state.PARAMS, state.SHARED, state.DEVICE
    queues = ("local_queue", "offload_queue")
    ratios: ClassVar[Mapping[str, Ratio]] = {
        "energy_per_served_bit_j": Ratio("energy_j", "served_bits"),
        "energy_per_capacity_bit_j": Ratio("energy_j", "capacity_bits"),
        "delay_s": Ratio("backlog_bits", "arrived_bits", times="slot_s"),
    }
    headline = ("energy_j", "delay_s")
    tradeoff = ("energy_j", "delay_s")

    def num_choices(self) -> int:
        return 1 + self.config.num_servers

    def acted(self) -> Rows:
        return Rows(self.config.num_devices, state.SCORES, self.config.num_servers, link_fields=1)


class OoraaBursty(Ooraa):
    """Our scenario on OORAA, not the paper's: bursts of arrivals, and slow fading.

    ## Description
    Arrivals switch on and off at the same mean, and a fade lasts some ten slots, so it pays to plan ahead.

    ## Actions
    As in MEC-OORAA-v0.

    ## Observations
    As in MEC-OORAA-v0, and each device's row ends with its mean gain to each server.

    ## Reward
    As in MEC-OORAA-v0.

    ## Arguments
    `mec-gym list MEC-OORAA-Bursty-v0`, or docs/ooraa.md.

    ## Versions
    v0: the first.
    """

    summary = "Our scenario: OORAA with bursts of arrivals and slow fading"
    Config = BurstyConfig
