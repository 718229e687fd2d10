"""GICS sectors, by name, common variant or code."""

import re

from capctl.words import fold

COMMUNICATION = "Communication Services"
TELECOM = "Telecommunication Services"
# Sector 50 was widened and renamed in 2018. Its code and its short names do not say which is meant.
EITHER = "Communication"

_SECTORS = {
    "Energy": "10, energie",
    "Materials": "15, basic materials, materialien, grundstoffe, werkstoffe, materiaux",
    "Industrials": "20, industrial, industrie, industriewerte",
    "Consumer Discretionary": "25, discretionary, cons disc, cons discr, consumer disc, "
    "consumer cyclical, consumer cyclicals, zyklische konsumguter, nicht basiskonsumguter",
    "Consumer Staples": "30, staples, cons staples, consumer defensive, consumer non cyclicals, "
    "nichtzyklische konsumguter, basiskonsumguter",
    "Health Care": "35, health, gesundheitsversorgung, gesundheitswesen, sante",
    "Financials": "40, financial, finance, financial services, finanzwesen, finanzen",
    "Information Technology": "45, it, tech, technology, info tech, information tech, "
    "informationstechnologie",
    EITHER: "50, communications, kommunikation",
    COMMUNICATION: "comm services, comm svcs, communications services, kommunikationsdienste",
    TELECOM: "telecom, telecoms, telecom services, telecommunication, telecommunications, "
    "telecommunications services, telekommunikation",
    "Utilities": "55, utility, versorger, versorgungsbetriebe",
    "Real Estate": "60, immobilien, immobilier",
}
_BY_FORM = {
    fold(form): sector for sector, forms in _SECTORS.items() for form in [sector, *forms.split(",")]
}
NAMES = [sector for sector in _SECTORS if sector != EITHER]

# Every label that places a line in a sector.
LABELS = frozenset({*NAMES, EITHER})


def sector_of(label: str) -> str | None:
    """The sector that a name or a code of two to eight digits stands for."""
    code = re.fullmatch(r"(\d\d)(?:\d\d){0,3}(?:\.0)?", label)
    # Until 2016, real estate was an industry group of the financials.
    if code and label.startswith("4040"):
        return _BY_FORM["60"]
    return _BY_FORM.get(code[1] if code else fold(label))
