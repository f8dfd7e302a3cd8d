"""Names that show a bond to be a government's, or a derivative to be on an index."""

import re

from nightrisk.domain import option_roots

_COUNTRIES = (
    "australia|austria|belgium|brazil|canada|chile|china|czech|czechia|denmark|finland|france"
    "|french|germany|german|deutschland|greece|hellenic|hungary|india|indonesia|ireland|israel"
    "|italy|italian|japan|korea|luxembourg|mexico|netherlands|new zealand|norway|poland|portugal"
    "|singapore|slovakia|slovenia|south africa|south korea|spain|sweden|switzerland|swiss"
    "|united kingdom|uk|united states( america)?|usa?|european union"
)
_STATE = (
    "government|govt|sovereign|treasury|treasuries|republic|bundesrepublik|kingdom|confederation"
    "|commonwealth|federal|state|department|hm"
)
_ISSUES = "ust|bunds?|bobl|schatz|dbr|gilts?|ukt|oat|btps?|bonos|jgb|t bills?|t notes?|t bonds?"
_GOVERNMENT = re.compile(rf"(({_STATE}) )*({_COUNTRIES}|{_ISSUES}|{_STATE})( ({_STATE}))*")
_ISSUE_NAME = re.compile(rf"(({_COUNTRIES}) )?({_ISSUES}|treasury|government|govt)\b(?! wine)")
_SECTOR = re.compile(r"(?<!non )\b(governments?|govt|sovereigns?|treasury|treasuries|gilts?)\b")
_INDEX = re.compile(".*=F|.* INDEX|SX5E|DAX|UKX|CAC|SMI|NKY|HSI|SPY|IVV|VOO|QQQ|IWM|DIA|EFA|EEM")


def is_government(issuer: str | None, sector: str, name: str) -> bool:
    """The whole of an issuer must be a state's name: United States Steel is none.

    The bond's own name is read only where it has no issuer.
    """
    if _SECTOR.search(_words(sector)):
        return True
    return bool(
        _GOVERNMENT.fullmatch(_words(issuer)) if issuer else _ISSUE_NAME.match(_words(name))
    )


def is_index(underlying: str, *labels: str | None) -> bool:
    """By its underlying's symbol, or by the word "index" in a label such as its name or sector."""
    is_labelled = any("index" in _words(label).split() for label in labels if label)
    symbol = underlying.upper()
    return is_labelled or option_roots.is_index(symbol) or bool(_INDEX.fullmatch(symbol))


def _words(text: str) -> str:
    words = re.findall("[a-z]+", text.casefold().replace(".", ""))
    return " ".join(word for word in words if word not in ("the", "of"))
