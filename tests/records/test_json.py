"""The quick ways of writing JSON, against the standard library's."""

import json
import math

import pytest

import dtess
from dtess.cli.terminal import print_json
from dtess.outputs.result import typed
from dtess.records import streaming
from dtess.records.store import unpack
from dtess.sweeps.sums import Block

NUMBERS = [0.1 + 0.2, 1e-7, 1e22, -0.0, 5e-324, 2**70, None, True]


@pytest.mark.parametrize("name", ["plain", "NaN", "母线", "\udcff", 'a"\n\\'])
def test_any_name_and_number_comes_back(name, capsys):
    document = {"name": name, "rows": [{name: NUMBERS}, {}, []]}
    print_json(document)
    printed = capsys.readouterr().out
    assert printed.isascii()
    assert repr(json.loads(printed)) == repr(document)
    document["window_s"] = math.inf
    assert repr(unpack(streaming._packed(document))) == repr(document)


@pytest.mark.parametrize("number", [math.nan, -math.inf])
def test_what_json_cannot_hold_is_not_printed(number):
    with pytest.raises(ValueError, match="not JSON compliant"):
        print_json({"mw": number})


@pytest.mark.parametrize("rules", [{}, {"frequency": True}])
def test_a_sweeps_blocks_come_back_whole(rules, monkeypatch):
    blocks, packed = [], streaming._packed
    monkeypatch.setattr(streaming, "_packed", lambda it: blocks.append(it) or packed(it))
    dtess.sweep("rts79-stressed", events="units", samples=4, settings={"rules": rules})
    blocks = [it for it in blocks if isinstance(it, Block)]
    assert sum(it.size for it in blocks) == 4
    assert [typed(Block, unpack(packed(it))) for it in blocks] == blocks
