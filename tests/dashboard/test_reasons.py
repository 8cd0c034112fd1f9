"""The page has words, and the reference an entry, for every reason that an advisory can give."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest

from v2x_messages.fields import Action, Colour, Turn

ROOT = Path(__file__).parents[2]
TAKERS = {
    "Proposal",
    "unslowed",
    "_withhold",
    "_withdraw",
    "_no_advice",
    "no_advice",
    "withdraw_all",
    "remove",
    "_leave",
}
OTHER_WORDS = {*get_args(Action), *get_args(Colour), *get_args(Turn)}


def literals(node):
    """The strings that an expression may be."""
    if isinstance(node, ast.IfExp | ast.BoolOp):
        for branch in node.values if isinstance(node, ast.BoolOp) else (node.body, node.orelse):
            yield from literals(branch)
    elif isinstance(node, ast.Constant) and re.fullmatch("[a-z]+(_[a-z]+)*", str(node.value)):
        yield node.value


def places_of_reasons(node, in_policy):
    """The expressions in this node that become a reason."""
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in TAKERS:
            return node.args
        case ast.keyword("reason", value):
            return [value]
        case ast.Assign([target, *_], value) | ast.AnnAssign(target, value=value):
            return [value] if ast.unparse(target).endswith("reason") else []
        case ast.Return(value) if in_policy:
            return [value]
    return []


@pytest.fixture(scope="module")
def reasons():
    """They are plain strings, so they are read from the source."""
    found = {
        word
        for package in ("state_estimation", "policies", "rsu_service")
        for file in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        for place in places_of_reasons(node, package == "policies")
        for word in literals(place)
    }
    assert found >= {
        "red_ahead",
        "movement_unsure",
        "too_close",
        "passed",
        "feed_silent",
        "stale",
        "shutdown",
    }
    return found - OTHER_WORDS


def test_the_page_has_words_for_each(reasons):
    script = (ROOT / "rsu_service/http/dashboard/static/reasons.js").read_text()
    table = script.partition("const ADVICE = {")[2].partition("};")[0]
    assert reasons - set(re.findall(r"^  (\w+):", table, re.MULTILINE)) == set()


def test_the_reference_lists_each(reasons):
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/reference/interfaces.md").read_text())
    assert reasons - set(listed) == set()
