"""GICS sectors, by name, common variant or code."""

import re

from capctl.words import fold

COMMUNICATION = "Communication Services"
TELECOM = "Telecommunication Services"
# Sector 50 was widened and renamed in 2018. Its code and its short names do not say which is meant.
EITHER = "Communication"

_SECTORS = {
    "Energy": "10, energie, energia",
    "Materials": "15, basic materials, materialien, grundstoffe, werkstoffe, materiaux, materiali",
    "Industrials": "20, industrial, industrie, industriewerte, industriali, industria",
    "Consumer Discretionary": "25, discretionary, cons disc, cons discr, consumer disc, "
    "consumer cyclical, consumer cyclicals, zyklische konsumguter, nicht basiskonsumguter, "
    "consumi discrezionali, beni di consumo discrezionali, beni voluttuari",
    "Consumer Staples": "30, staples, cons staples, consumer defensive, consumer non cyclicals, "
    "nichtzyklische konsumguter, basiskonsumguter, generi di largo consumo, "
    "beni di prima necessita, beni di consumo primari",
    "Health Care": "35, health, gesundheitsversorgung, gesundheitswesen, sante, salute, "
    "sanita, assistenza sanitaria",
    "Financials": "40, financial, finance, financial services, finanzwesen, finanzen, "
    "finanziari, finanza",
    "Information Technology": "45, it, tech, technology, info tech, information tech, "
    "informationstechnologie, tecnologia dell'informazione, tecnologia informatica",
    EITHER: "50, communications, kommunikation, comunicazione, comunicazioni",
    COMMUNICATION: "comm services, comm svcs, communications services, kommunikationsdienste, "
    "servizi di comunicazione",
    TELECOM: "telecom, telecoms, telecom services, telecommunication, telecommunications, "
    "telecommunications services, telekommunikation, telecomunicazioni",
    "Utilities": "55, utility, versorger, versorgungsbetriebe, "
    "imprese di servizi di pubblica utilita, servizi di pubblica utilita",
    "Real Estate": "60, immobilien, immobilier, immobili, immobiliare",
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
