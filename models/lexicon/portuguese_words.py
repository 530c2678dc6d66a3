"""Portuguese words whose spelling does not tell all."""

import unicodedata

LETTER_NAMES = {
    "b": "bê", "c": "cê", "ç": "cê cedilha", "d": "dê", "f": "éfe", "g": "gê", "h": "agá",
    "j": "jóta", "k": "cá", "l": "éle", "m": "ême", "n": "êne", "p": "pê", "q": "quê", "r": "érre",
    "s": "ésse", "t": "tê", "v": "vê", "w": "dábliu", "x": "xis", "z": "zê",
}  # fmt: skip

# Small words that lean on the next one, so that their vowel is weak.
UNSTRESSED = {
    "as", "os", "de", "do", "dos", "da", "das", "no", "nos", "na", "nas", "pro", "pros",
    "me", "te", "se", "lhe", "lhes", "lo", "los", "la", "las", "que",
}  # fmt: skip

TRANSCRIBED = {
    "a": ("a", "ax"),
    "à": ("a", "ax"),
    "e": ("i", "e", "eh"),
    "o": ("u", "o", "oh"),
    "para": ("p a dx ax", "p a dx a"),
    "pra": ("p dx a", "p dx ax"),
    "com": ("k o ng", "k u ng"),
    "em": ("e j ng", "i ng"),
    "por": ("p u h", "p u dx", "p o h", "p o dx", "p u r"),
    "muito": ("m u j n t u",),
    "muita": ("m u j n t ax",),
    "muitos": ("m u j n t u s", "m u j n t u sh"),
    "muitas": ("m u j n t ax s", "m u j n t ax sh"),
}

# Words of commands and numbers, with an accent added to say whether the vowel is open or closed.
_ACCENTED = """
    zéro séte nóve déz dôze trêze quatôrze catôrze dezesséte dezenóve mêia métro métros
    motôr motôres esquêrda esquêrdo móva móve róde róda vólte vólta sérvo sérvos
    sóbe désce dêsça péga pégue sólte sólta colóque apérte abérto abérta
    pórta pórtas janéla tôrre cotovêlo dêdo cabêça êixo vêrde vermêlho vermêlha amarélo amaréla
    prêto prêta êle êles éla élas êsse éssa êste ésta agóra favôr ôlho hôje cérto pérto
    sêr têr vêr fazêr podêr mulhér colhér qualquér quér maiór menór melhór piór redór
"""


def _without_accent(word: str) -> str:
    marks = {0x301: None, 0x302: None}
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).translate(marks))


# Several spellings are several readings, the commonest first.
RESPELT = {_without_accent(word): word for word in _ACCENTED.split()} | {
    "feche": "féche fêche",
    "fecha": "fécha fêcha",
    "circuito": "circúito circuíto",
    "dezoito": "dezôito dezóito",
    "cotovelo": "cotovêlo cutuvêlo",
    "devagar": "devagar divagar",
    "quieto": "quiéto quéto",
    "y": "ípsilon ipsilône",
    "home": "rôumi rômi",
    "homing": "rôumin rômin",
    "preset": "prisséti presséti prezéti",
    "zoom": "zum",
    "ok": "oquêi",
    "stop": "istópe",
    "led": "léde",
    "laser": "lêiser",
    "mouse": "máuse",
    "watt": "uóte",
    "volt": "vôlte",
    "juiz": "juíz",
    "raiz": "raíz",
}
