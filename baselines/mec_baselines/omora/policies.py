"""OMORA's policies, as thin shells over their kernels."""

from typing import Any, ClassVar, Literal

import numpy as np

from mec_baselines.omora import joint, paper
from mec_baselines.omora.sdp import Relaxation, round_association
from mec_baselines.policy import Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Fraction, Parameters, Positive, param
from mec_gym.omora import system
from mec_gym.omora.state import Decision, State

_V = "Weight of service cost against queue length"


class PaperParams(Parameters):
    """What the paper leaves open, each at the choice that serves it best. Its V is for a slot it does not give."""

    v: Positive = param(2.2e13, _V, ours=True)
    start_power: Fraction = param(
        0.03, "Share of the highest power at which servers are first chosen; 0 starts at the last", ours=True
    )
    start: Literal["silent", "sending"] = param(
        "silent", "The first CPU step takes the power to be 0, or to be `start_power`", ours=True
    )
    power_rule: Literal["printed", "derived"] = param(
        "printed", "In [16], ln 2 multiplies as printed, or divides as follows from [15]"
    )


class NoLocalParams(PaperParams):
    v: Positive = param(1e14, _V, ours=True)


class NoMigrationParams(PaperParams):
    v: Positive = param(1.5e13, _V, ours=True)


class JointParams(Parameters):
    v: Positive = param(3e13, _V)


class MatchingParams(Parameters):
    v: Positive = param(1e13, _V)


def _idle(state: State) -> Decision:
    return Decision(np.zeros(state.queue.shape), np.zeros(state.queue.shape), state.server.copy())


class Omora(Policy[PaperParams]):
    """The paper's algorithm: CPU, power and association in turn, the last by exact assignment."""

    Params: ClassVar[type[Any]] = PaperParams
    system: system.Omora
    runs_locally: ClassVar[bool] = True
    migrates: ClassVar[bool] = True

    def decide(self, state: State, observations: Array) -> Decision:
        p, params, decision = self.system.params, self.params, _idle(state)
        cpu_hz, power_w, server = decision
        price = state.queue * (self.system.config.slot_s / params.v)
        cost = np.empty(state.gain.shape)
        unsettled = np.ones(len(cost), bool)  # by member, so that results do not depend on the batch
        given = (p, price, state.active, state.gain)
        rules = self.runs_locally, params.power_rule == "printed"

        def migrate(changed: Array) -> None:
            if self.migrates:
                paper.association_cost(*given, state.server, power_w, cost)
                paper.adopt(cost, self.associate(cost, state.active, server, unsettled), server, changed)

        paper.seat_newcomers(p, state.active, state.gain, server)
        if params.start_power > 0.0:
            power_w[state.active] = params.start_power * self.system.config.max_power_w
            migrate(unsettled)
            if params.start == "silent":
                power_w[:] = 0.0
        for _ in range(paper.MAX_ROUNDS):
            changed = paper.allocate(*given, *rules, unsettled, cpu_hz, power_w, server)
            migrate(changed)
            unsettled = changed
            if not unsettled.any():
                break
        else:
            paper.allocate(*given, *rules, unsettled, cpu_hz, power_w, server)
        return decision

    def associate(self, cost: Array, active: Array, server: Array, unsettled: Array) -> Array:
        """P2.3: the cheapest association for each unsettled member, and `server` for the others."""
        return paper.assign_members(cost, active, self.system.config.server_capacity, server, unsettled)


class OmoraSdp(Omora):
    """The paper's algorithm with its own association: the SDP, Algorithm 2 and the Hungarian method."""

    slow = True

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        config = self.system.config
        self._relaxation = Relaxation(config.num_devices, config.num_servers, config.server_capacity)

    def associate(self, cost: Array, active: Array, server: Array, unsettled: Array) -> Array:
        proposal = server.copy()
        for i in np.flatnonzero(unsettled & active.any(axis=1)):
            fractions = self._relaxation.solve(cost[i], active[i])
            proposal[i, active[i]] = round_association(fractions[active[i]])
        return proposal


class NoLocal(Omora):
    """The paper's NL baseline: nothing runs on the device."""

    Params: ClassVar[type[Any]] = NoLocalParams
    runs_locally = False


class NoMigration(Omora):
    """The paper's NM baseline: every device keeps its first server."""

    Params: ClassVar[type[Any]] = NoMigrationParams
    migrates = False


class Joint(SteerablePolicy[JointParams]):
    """Ours: the exact optimum of the paper's per-slot problem."""

    Params: ClassVar[type[Any]] = JointParams
    system: system.Omora
    steering = ("rate_price", "migration_price")
    stops_at_backlog: ClassVar[bool] = False

    def steered(self, state: State, offsets: Array) -> Decision:
        decision = _idle(state)
        seen = (state.active, state.queue, state.gain, state.server)
        joint.decide(self.system.params, self.params.v, self.stops_at_backlog, *seen, offsets, decision)
        return decision


class Matching(Joint):
    """Ours: `joint`, buying no more rate than the backlog or the floor needs."""

    Params = MatchingParams
    stops_at_backlog = True
