"""An optimiser's state as plain, named tensors."""

from collections.abc import Mapping

from torch import Tensor
from torch.optim import Optimizer


def under(prefix: str, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """The tensors whose names start with `prefix`, without it."""
    return {name.removeprefix(prefix): value for name, value in tensors.items() if name.startswith(prefix)}


def moments_of(owner: str, optimizer: Optimizer) -> dict[str, Tensor]:
    state = optimizer.state_dict()["state"]
    return {f"{owner}/{index}/{name}": value for index in state for name, value in state[index].items()}


def restore_moments(owner: str, optimizer: Optimizer, tensors: Mapping[str, Tensor]) -> None:
    indices = {name.split("/")[0] for name in under(f"{owner}/", tensors)}
    moments = {int(index): under(f"{owner}/{index}/", tensors) for index in indices}
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
