"""Messages on screen speak of controls, and not of Python."""

import ast
import datetime
import re
from functools import cache
from pathlib import Path
from string import Formatter

import pytest

import sccs_workbench as sccs
from sccs_widgets._study.wording import DASHBOARD, in_plain_words
from sccs_workbench.frontend.messages import Key, Kind
from source_rules import ALWAYS_GIVEN, files_in, is_literal, last_name, parsed
from support import read, sample

ENGINE = Path(sccs.__file__).parent
FOLDERS = "_analyses _api _data _estimation _results _schema _study _support _terms"
PYTHON = re.compile(r"`|=|\bNone\b(?! of)|\bTrue\b|\[|\w\(|sccs\.|plots\.|Study\.|Python")
# Only a program, or a study file that is told of in its own words, can make these mistakes.
NOT_ON_SCREEN = {
    "fit of another study",
    "no exact interval",
    "not a version",
    "several biases",
    "single brackets",
    "unreadable R object",
}


@cache
def library_notices():
    """Each one's code, the pieces of its template and of its remedy, and its values' names."""
    notices = []
    for module in map(parsed, files_in([ENGINE / folder for folder in FOLDERS.split()])):
        for node, scopes in module.nodes:
            if not isinstance(node, ast.Call) or last_name(node.func) not in ("refusal", "Kind"):
                continue
            texts = [
                " ".join(piece.value for piece in module.pieces(part, scopes) if is_literal(piece))
                for part in node.args[:3]
            ]
            code, template, remedy = [*texts, "", ""][:3]
            given = {item.arg for item in node.keywords} | fields(template) | fields(remedy)
            notices.append((code, template, remedy, given))
    return notices


def fields(template):
    parts = Formatter().parse(template)
    return {name for _, name, spec, _ in parts if name and not (name == "key" and spec)}


def test_each_remedy_is_for_a_notice_that_the_library_has_and_needs_no_other_value():
    assert DASHBOARD.remedies.keys() <= {code for code, *_ in library_notices()}
    for code, _, _, given in library_notices():
        assert fields(DASHBOARD.remedies.get(code, "")) <= given | ALWAYS_GIVEN, code


def test_no_notice_of_the_library_keeps_a_word_of_python():
    assert len(library_notices()) > 200
    faulty = []
    for code, template, remedy, _ in library_notices():
        parts = Formatter().parse(f"{template} {DASHBOARD.remedies.get(code, remedy)}")
        words = " ".join(text for text, *_ in parts)
        if code not in NOT_ON_SCREEN and PYTHON.search(words):
            faulty.append((code, words))
    assert faulty == []


@pytest.mark.parametrize(
    ("template", "key", "value", "plain"),
    [
        ("{key}", Key("exposure.knots", of="a `by`"), None, "\"Knots\" of 'a `by`'"),
        ("{key}", "exposure_table.grace", None, '"Grace, weeks" (under Data)'),
        (
            "{key}, {key:data.end}",
            "data.start",
            None,
            '"First week observed" (under Data), "Last week observed"',
        ),
        ("{key}", "report.title", None, '"Title" (under Take away)'),
        ("{set:exposure.overlap=later}", None, None, '"Where episodes overlap: The later wins"'),
        ("{set:age.smooth=true}", None, None, '"Spline"'),
        ("{value:value}", "exposure.windows", [[0, 14], [15, "end"]], "0 to 14, 15 to end"),
        ("{value:value}", "age.cuts", [427, 488], "427, 488"),
        ("{value:value}", None, datetime.date(2021, 4, 1), "2021-04-01"),
        ("{value:value}", None, None, "empty"),
        ("{value:value}", None, True, "on"),
        ("Column {value!r}", None, "a [0, 1] `by`", "Column 'a [0, 1] `by`'"),
    ],
)
def test_keys_and_values_read_as_the_controls_show_them(template, key, value, plain):
    notice = Kind("a test", template)(key=key, value=value).in_unit("weeks")
    assert in_plain_words(notice) == plain


def test_a_reader_is_not_sent_to_where_they_are():
    notice = Kind("a test", "{key}")(key="data.case")
    assert in_plain_words(notice, here="Data") == '"Case"'


def fitted(*terms, **settings):
    return sccs.Model(*terms, **settings).fit(read(sample(40).table))


STEP = sccs.Exposure("x", windows=[(0, 9)])
MISTAKES = {
    "no form": (lambda: sccs.Exposure("x"), ['"Curve"', '"Windows"']),
    "falling cuts": (lambda: sccs.Age(cuts=[9, 5]), ['"Groups"', "must rise", "427, 488"]),
    "backward range": (lambda: sccs.Exposure("x", smooth=(9, 5)), ["9 to 5"]),
    "one exposure": (lambda: sccs.Interaction(["x"]), ['"Exposures"', "2 or more"]),
    "a word": (lambda: sccs.Model(STEP, seed="x"), ['"Seed"', "expert settings", '"x"']),
    "wrong scale": (lambda: sccs.Model(STEP, scale="identity", smoothing="reml"), ['"Scale: ']),
    "no dates": (lambda: fitted(STEP, sccs.Season(smooth=True)), ['"Date of birth" (under Data)']),
    "no types": (lambda: fitted(STEP.with_settings(by="type")), ['"Event type" (under Data)']),
    "no ends": (lambda: fitted(sccs.Exposure("x", windows=[(0, "end")])), ['"End of dose"']),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_usual_mistake_names_its_controls(name):
    mistake, facts = MISTAKES[name]
    with pytest.raises(sccs.InputError) as raised:
        mistake()
    shown = in_plain_words(raised.value)
    assert all(fact in shown for fact in facts) and not PYTHON.search(shown), shown
