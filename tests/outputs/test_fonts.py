import io
import warnings

import pytest
from matplotlib.font_manager import fontManager

from dtess.outputs import fonts
from dtess.outputs.canvas import bar_ranking, drawn


def plot(name):
    return drawn(lambda figure: bar_ranking(figure, "Risk", {name: 2, "b": 1}, "MW"), None)


def glyph_faults(canvas):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        canvas.savefig(io.BytesIO(), format="png")
    return [str(each.message) for each in caught if "Glyph" in str(each.message)]


@pytest.fixture
def chinese_font():
    if not (families := fonts.families_for("线")[0][1:]):
        pytest.skip("no Chinese font is installed")
    return families[0]


def test_chinese_names_are_set_in_an_installed_font(chinese_font, caplog):
    canvas = plot("华东线路")
    assert glyph_faults(canvas) == []
    assert chinese_font in canvas.rendered(".svg").decode()
    assert canvas.rendered(".pdf").startswith(b"%PDF")
    assert caplog.messages == []


def test_a_font_that_was_installed_after_matplotlib_is_found(chinese_font, monkeypatch):
    own = [font for font in fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)
    fonts._installed_since.cache_clear()
    assert glyph_faults(plot("华东线路")) == []


def test_characters_that_no_font_has_are_mentioned_once(caplog):
    canvas = plot("\U00014400\U00014401")
    if not glyph_faults(canvas):
        pytest.skip("a font for Anatolian hieroglyphs is installed")
    for suffix in (".svg", ".png", ".pdf"):
        canvas.rendered(suffix)
    (message,) = caplog.messages
    assert "No installed font has" in message
