"""The steps that a rulebook may name."""

from capctl.weighting.caps import CompanyCap, IndustryCap, Power
from capctl.weighting.gates import EqualWeight, KeepCurrent, StopIfWithin
from capctl.weighting.groups import GroupCut, GroupScale, ShareRest
from capctl.weighting.liquidity import TradingCaps

AnyStep = (
    CompanyCap
    | EqualWeight
    | GroupCut
    | GroupScale
    | IndustryCap
    | KeepCurrent
    | Power
    | ShareRest
    | StopIfWithin
    | TradingCaps
)
