"""The reward's charge on queues."""

from mec_gym.core.jit import Record, kernel


@kernel
def charge_backlog(
    p: Record, devices: int, arrived: float, served: float, backlog: float, info: Record
) -> float:
    """Report a slot's bits, and return the backlog and growth terms of its reward.

    Over an episode the growth term sums to a charge for work left undone. It credits a bit at the moment it
    is served, and makes dodging work at the end unprofitable.
    """
    info.arrived_bits, info.served_bits, info.backlog_bits = arrived, served, backlog
    load = devices * p.mean_arrival_bits
    info.reward_backlog = -p.backlog_weight * backlog / load
    info.reward_growth = -p.growth_weight * (arrived - served) / load
    total: float = info.reward_backlog + info.reward_growth
    return total


@kernel
def queue_reward(p: Record, held: float, arrived: float, served: float) -> float:
    """One device's part of those two terms, from the bits that it held before the slot."""
    growth = arrived - served
    reward: float = -(p.backlog_weight * (held + growth) + p.growth_weight * growth) / p.mean_arrival_bits
    return reward
