"""The steps that a rulebook may name."""

from capctl.weighting.caps import CompanyCap, IndustryCap, Power
from capctl.weighting.gates import EqualWeight, KeepCurrent, Repeat, StopIfWithin
from capctl.weighting.groups import GroupCut, GroupScale, ShareRest
from capctl.weighting.liquidity import TradingCaps
from capctl.weighting.reshaping import GroupBlend, GroupSqueeze, TopSqueeze

AnyStep = (
    CompanyCap
    | EqualWeight
    | GroupBlend
    | GroupCut
    | GroupScale
    | GroupSqueeze
    | IndustryCap
    | KeepCurrent
    | Power
    | Repeat
    | ShareRest
    | StopIfWithin
    | TopSqueeze
    | TradingCaps
)
