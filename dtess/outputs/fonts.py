"""Finding installed fonts for the characters that Matplotlib's own lack, such as Chinese."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font

_PREFERRED = (
    *("Noto Sans CJK SC", "Noto Sans SC", "Source Han Sans", "Microsoft YaHei", "PingFang SC"),
    *("Hiragino Sans GB", "SimHei", "WenQuanYi", "Noto Sans CJK", "Noto Sans"),
)


def families_for(text: str) -> tuple[list[str], str]:
    """The families to set this text in, the usual ones first, and the characters that none has."""
    families = list(rcParams["font.family"])
    lacking = {sign for sign in text if not sign.isascii() and sign.isprintable()}
    for family in families:
        lacking -= _found(lacking, family)
    for candidates in (_listed, _installed_since):
        for family in candidates() if lacking else ():
            if found := _found(lacking, family):
                families.append(family)
                lacking -= found
    return families, "".join(sorted(lacking))


def _found(signs: set[str], family: str) -> set[str]:
    if signs:
        with suppress(OSError, RuntimeError, ValueError):
            path = fontManager.findfont(FontProperties(family=[family]), fallback_to_default=False)
            font = FT2Font(path)
            return {sign for sign in signs if font.get_char_index(ord(sign))}
    return set()


def _listed() -> Iterable[str]:
    """The upright fonts that Matplotlib knows, less the one that has a box for everything."""
    names = {
        font.name
        for font in fontManager.ttflist
        if font.style == "normal"
        and font.weight in (400, "normal", "regular")
        and "lastresort" not in font.name.lower().replace(" ", "")
    }
    return sorted(names, key=lambda name: ([not name.startswith(it) for it in _PREFERRED], name))


@cache
def _installed_since() -> Iterable[str]:
    """Matplotlib lists the fonts once, when it is first used, and misses those that come later."""
    known = {font.fname for font in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    return _listed()
