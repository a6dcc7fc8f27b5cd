"""The harvesting policies' parameters, tuned for each policy alone; see docs/harvest-policies.md."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from mec_gym.core.parameters import NonNegative, NotAllowedError, Parameters, Positive, number, param

MAX_STARTS = 100

V = "Weight of cost against the battery queue"
TARGET = "Charge at which energy is free"
CHI = f'{TARGET}, χ; "bound" is the least that the paper allows'
_STARTS = "Fog shares from which the alternation starts; the best result is played"
_LIMIT = "E_max over the mean energy that a slot has to spend; None for the environment's max_energy_j"
POWER = "The power on every subcarrier in use, over max_power_w"


def _or_else(check: PlainValidator, word: str | None) -> PlainValidator:
    """`check`, which also lets one word, or None, pass."""
    checked: Any = check.func

    def either(value: Any) -> Any:
        try:
            return value if isinstance(value, type(word)) and value == word else checked(value)
        except NotAllowedError as allowed:
            raise NotAllowedError(f"{allowed}, or {word!r}") from None

    return PlainValidator(either)


def _check_starts(value: Any) -> tuple[float, ...]:
    share: Any = number(1e-6, 1).func
    shares = value if isinstance(value, list | tuple) else [value]
    if not 1 <= len(shares) <= MAX_STARTS:
        raise NotAllowedError(f"from 1 to {MAX_STARTS} shares")
    try:
        return tuple(map(share, shares))
    except NotAllowedError as allowed:
        raise NotAllowedError(f"{allowed}, or a list of such numbers") from None


Target = Annotated[Any, _or_else(number(0), "bound")]
Limit = Annotated[Any, _or_else(number(1e-6), None)]
Starts = Annotated[tuple[float, ...], PlainValidator(_check_starts), PlainSerializer(list, when_used="json")]
PowerShare = Annotated[float, number(1e-9, 1)]


class FogParams(Parameters):
    v: Positive = param(0.04, V, ours=True)
    target_j: Target = param(0.9, CHI, ours=True)
    starts: Starts = param((1.0, 0.3), _STARTS, ours=True)
    spend_limit: Limit = param(None, _LIMIT, ours=True)


class FogEqualParams(FogParams):
    target_j: Target = param(0.87, CHI, ours=True)


class FogRandomParams(FogParams):
    v: Positive = param(0.045, V, ours=True)
    target_j: Target = param(1.06, CHI, ours=True)


class FogFixedParams(FogParams):
    v: Positive = param(0.03, V, ours=True)
    target_j: Target = param(0.76, CHI, ours=True)
    power_share: PowerShare = param(0.15, POWER, ours=True)


class EdgeParams(FogParams):
    v: Positive = param(1e4, V, ours=True)
    target_j: Target = param(0.0, f"{TARGET}; at 0 the queue is the bare battery")
    starts: Starts = param((1.0,), _STARTS, ours=True)
    spend_limit: Limit = param(1.025, _LIMIT, ours=True)


class EdgeRandomParams(EdgeParams):
    spend_limit: Limit = param(1.06, _LIMIT, ours=True)


class EdgeFixedParams(EdgeParams):
    spend_limit: Limit = param(1.63, _LIMIT, ours=True)
    power_share: PowerShare = param(0.13, POWER, ours=True)


class JointParams(Parameters):
    v: Positive = param(0.045, V)
    target_j: NonNegative = param(0.95, TARGET)
