"""How files name a currency: by its code, its sign or its name, in a cell or in the name of a column."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from indextrack.arrays import Ints

LARGE = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD")
SMALL = (
    *("JPY", "CNY", "CNH", "HKD", "INR", "KRW", "TWD", "SEK", "NOK", "DKK", "ISK", "PLN", "CZK", "HUF", "RON", "RUB"),
    *("ZAR", "ILS", "MXN", "CLP", "COP", "IDR", "MYR", "THB", "PHP", "VND", "SAR", "AED", "QAR", "EGP", "NGN", "PKR"),
)
"""A unit of any of these is worth much less than one of any in LARGE, which tells which way round a rate is."""
CODES = (*LARGE, *SMALL, "BRL", "TRY", "BGN", "ARS", "PEN", "KWD")
MINOR = {"GBp": ("GBP", 100), "ZAc": ("ZAR", 100), "ILA": ("ILS", 100), "KWf": ("KWD", 1000), "USX": ("USD", 100)}
"""Each minor unit's currency, and how many make one."""
USUAL_MINOR = {"GBP": "GBp", "ZAR": "ZAc", "ILS": "ILA", "KWD": "KWf"}
"""The currencies whose exchanges quote shares in the minor unit."""

_SIGNS = {
    **{"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD"},
    **{"R$": "BRL", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"},
}
_SHARED_SIGNS = {"$": "USD", "¥": "JPY"}
"""Several currencies use these, so they count only beside another sign."""
_SHARED_BY = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS", "BRL"),
    "¥": ("JPY", "CNY", "CNH"),
}
_OTHER_NAMES = {
    **dict.fromkeys(("GBX", "P", "PENCE", "PENNY"), "GBp"),
    **{"ZAC": "ZAc", "ZAX": "ZAc", "ILA": "ILA", "KWF": "KWf", "USX": "USX", "RMB": "CNY"},
    **{"EURO": "EUR", "US DOLLAR": "USD", "U.S. DOLLAR": "USD", "UNITED STATES DOLLAR": "USD"},
    **{"BRITISH POUND": "GBP", "POUND STERLING": "GBP", "SWISS FRANC": "CHF", "JAPANESE YEN": "JPY"},
}
_NONE = re.compile(r"|-+|NA|N/A|NAN|NULL|NONE")
_SPELT = "|".join([*CODES, *MINOR, "GBX", "ZAC"])
_SIGN = "|".join(map(re.escape, _SIGNS))

SURE_MARK = rf"{_SIGN}|^(?:{_SPELT})|(?:{_SPELT}|p)$"
MARK = rf"{SURE_MARK}|[$¥]"
"""A currency beside the number in a cell."""
_IN_BRACKETS = re.compile(rf"[(\[](?:in )?({_SPELT}|{_SIGN}|p|pence)[)\]]|\b(?:in|en|em) ({_SPELT}|{_SIGN}|pence)\W*$")
_AT_THE_END = re.compile(rf"(?:[ _](?:in |en |em )?({_SPELT})|\s*({_SIGN}))$", re.IGNORECASE)
_IN_A_TITLE = re.compile(
    rf"(?i:currency(?: in)?|(?:prices|figures|amounts|values)(?: are)? in)\W+({_SPELT})\b(?! [A-Z]{{2}})"
)


@lru_cache(maxsize=2**10)
def named(text: str) -> str:
    """The code of the currency or the minor unit that a text names; empty for none. An unknown name is its own code."""
    text = text.strip()
    if text in MINOR:  # only the case tells GBp from GBP
        return text
    text = text.upper()
    return "" if _NONE.fullmatch(text) else (_SIGNS | _SHARED_SIGNS | _OTHER_NAMES).get(text, text)


def shared_sign(text: str) -> str:
    """The sign in a text that several currencies use; empty for none."""
    return next((sign for sign in _SHARED_SIGNS if sign in text), "")


def meant_by(sign: str, beside: str) -> str:
    """The currency of a shared sign: the one beside it if that uses the sign, and otherwise the usual one."""
    return beside if beside in _SHARED_BY[sign] else _SHARED_SIGNS[sign]


def is_code(name: str) -> bool:
    """Whether `named` gave a code, and not a name that we do not know."""
    return bool(re.fullmatch("[A-Z]{3}", name))


def major(unit: str) -> str:
    """The currency of a minor unit; any other as it is."""
    return MINOR.get(unit, (unit, 1))[0]


def per_major(unit: str) -> int:
    """How many of this unit make one of its currency."""
    return MINOR.get(unit, (unit, 1))[1]


def majors(units: Iterable[str]) -> np.ndarray:
    """The currency of each of these units, as an array."""
    return np.array(list(map(major, units)), object)


def per_majors(units: Iterable[str]) -> Ints:
    """For each of these units, how many make one of its currency."""
    return np.array(list(map(per_major, units)))


@lru_cache(maxsize=2**16)
def in_name(name: str, is_field: bool = True) -> str:
    """The currency in a column's name, as in `Value in CHF`. An asset's name may end in a code for other reasons."""
    match = _IN_BRACKETS.search(name[:200]) or (_AT_THE_END.search(name[:200]) if is_field else None)
    return named(match[1] or match[2]) if match else ""


@lru_cache(maxsize=2**16)
def without(name: str) -> str:
    """A column's name without the currency at its end."""
    return _AT_THE_END.sub("", name[:200])


def in_title(title: str) -> str:
    """The currency that the lines above a table give for all of it, as in `Currency in USD`."""
    found = set(_IN_A_TITLE.findall(title))
    return named(found.pop()) if len(found) == 1 else ""
