"""The harvesting system's parts, put together under its three presets."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mec_gym.core.jit import Array, bind
from mec_gym.core.observation import Layout
from mec_gym.core.rows import Rows
from mec_gym.core.system import Part, Ratio, System
from mec_gym.harvest import credit, energy, observation, rules, state
from mec_gym.harvest.choices import choices_in, choose, new_scratch
from mec_gym.harvest.config import EdgeConfig, FogConfig, SolarConfig

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SECTIONS = """

    ## Description
    Devices on harvested energy run, offload or drop their requests, and compete for subcarriers to one node.

    ## Actions
    Per device: local share, fog share, a score per subcarrier (-1 is never), and a power (cubed) for each.
    With `actions="discrete"`: 0 to drop, 1 to run locally, 2 to offload, 3 to do both.

    ## Observations
    Per device: request rate, load, battery, harvest, and the gain on each subcarrier. Then the node's load
    and, with `day_slots`, the time of day.

    ## Reward
    Minus the cost per device: delay, plus a charge for each dropped request.

    ## Arguments
    `mec-gym list {env_id}`, or docs/harvest.md.

    ## Versions
    v0: the first.
    """


class FogEH(System[FogConfig]):
    __doc__ = (
        'Chang, Liu, Guo and Sheng, "Dynamic Resource Allocation and Computation Offloading for IoT Fog '
        'Computing System".' + _SECTIONS.format(env_id="MEC-FogEH-v0")
    )

    name = "harvest"
    summary = "Delay and drops on harvested energy: batteries, subcarriers and one fog node"
    Config: ClassVar[type[FogConfig]] = FogConfig
    State, Decision, Info = state.State, state.Decision, state.INFO
    ratios: ClassVar[Mapping[str, Ratio]] = {"drop_rate": Ratio("dropped_requests", "requests")}
    headline = ("cost", "drop_rate")
    large: ClassVar[Mapping[str, Any]] = {"num_devices": 60, "num_subcarriers": 120}

    def __init__(self, env_id: str, config: FogConfig, episode_steps: int) -> None:
        super().__init__(env_id, config, episode_steps)
        self.params = config.pack(state.PARAMS)
        self.weights = np.full(config.num_devices, config.device_weights, np.float64)
        self._sun = energy.looped(config.irradiance)

    def observed(self) -> Layout:
        return observation.layout(self.config)

    def acted(self) -> Rows:
        return Rows(self.config.num_devices, state.SCORES, self.config.num_subcarriers, link_fields=2)

    def decided(self) -> dict[str, Part]:
        devices, subcarriers = self.config.num_devices, self.config.num_subcarriers
        return {
            "local_share": Part((devices,)),
            "fog_share": Part((devices,)),
            "owner": Part((subcarriers,), int, devices),
            "power_w": Part((subcarriers,)),
        }

    def make_state(self, fields: dict[str, Any]) -> Any:
        return state.DayState(**fields) if self.config.day_slots else super().make_state(fields)

    def idle(self, count: int) -> state.Decision:
        """A batch of decisions that drop everything."""
        devices, subcarriers = (count, self.config.num_devices), (count, self.config.num_subcarriers)
        owner = np.full(subcarriers, -1)
        return state.Decision(np.zeros(devices), np.zeros(devices), owner, np.zeros(subcarriers))

    def allocate(self, count: int) -> state.World:
        devices = np.zeros((count, self.config.num_devices), state.DEVICE)
        devices["weight"] = self.weights
        return state.World(
            params=self.params,
            shared=np.zeros(count, state.SHARED),
            devices=devices,
            gain=np.zeros((*devices.shape, self.config.num_subcarriers)),
            sun=self._sun,
            **self.common_arrays(count),
        )

    def reset(self, world: state.World, members: Array) -> None:
        rules.advance(*world, members, True)

    def step(self, world: state.World) -> None:
        rules.advance(*world, np.arange(len(world.shared)), False)

    def stepper(self, world: state.World) -> Callable[[], None]:
        return bind(rules.advance, *world, np.arange(len(world.shared)), False)

    def credited_stepper(self, world: state.World, rewards: Array, marginal: bool) -> Callable[[], None]:
        return credit.credited(world, self.stepper(world), rewards, marginal, self.discrete)

    def num_choices(self) -> int:
        return 4

    def chooser(self, world: state.World, choices: Array) -> Callable[[], None]:
        scratch = new_scratch(*world.gain.shape[1:])
        return bind(
            choose, world.params, world.shared, world.devices, world.gain, choices, scratch, world.actions
        )

    def choices_in(self, actions: Array) -> Array:
        return choices_in(actions)

    def decode(self, world: state.World) -> state.Decision:
        decision = self.idle(len(world.actions))
        rules.decode(world.params, world.actions, decision)
        return decision

    def fill_actions(self, decision: state.Decision, actions: Array) -> None:
        rules.encode(self.params, decision, actions)

    def draw(self, figure: Figure, state: Any, decision: Any | None) -> None:
        from mec_gym.harvest.drawing import draw_slot

        draw_slot(figure, self.config, state, decision)


class EdgeEH(FogEH):
    __doc__ = (
        'Chang, Liu, Guo, Chen and Ristaniemi, "Dynamic Resource Allocation and Computation Offloading for '
        'Edge Computing System".' + _SECTIONS.format(env_id="MEC-EdgeEH-v0")
    )

    summary = "The same system with no least energy per slot; its paper does not perturb the battery queue"
    Config = EdgeConfig


class FogEHSolar(FogEH):
    __doc__ = (
        "Our scenario: MEC-FogEH-v0 under days, nights and passing clouds, with a battery that can last a night."
        + _SECTIONS.format(env_id="MEC-FogEH-Solar-v0")
    )

    summary = "Our scenario: FogEH under days, nights and passing clouds, so that saving for the night pays"
    Config = SolarConfig
