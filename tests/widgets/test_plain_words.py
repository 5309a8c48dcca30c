"""Messages on screen speak of controls, and not of Python."""

import ast
import re
from pathlib import Path

import pytest

import sccs_workbench as sccs
from sccs_widgets._study.wording import in_plain_words

ENGINE = Path(sccs.__file__).parent
# OMOP's own tables have names such as drug_era.
PYTHON = re.compile(
    r"`|\w ?= ?\"|\bNone\b(?!\"| of)|\bTrue\b|\[|\w\(|[a-z]_(?!era)[a-z]|sccs\.|plots\."
)


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        (
            "Give it `smooth`, such as [0, 42], or `windows`, such as [[0, 14], [15, 28]].",
            'Give it "Spline", such as 0 to 42, or "Steps", such as 0 to 14, 15 to 28.',
        ),
        ("`cuts` must rise, as in [427, 488].", '"Steps" must rise, as in 427, 488.'),
        ('It lacks REML: use scale = "log".', 'It lacks REML: use "Scale: Log".'),
        ("tv must be a number, not None.", "Total variation must be a number."),
        ("Column 'a [0, 1] `by`' isn't there.", "Column 'a [0, 1] `by`' isn't there."),
        ("Write [[trend]], with double brackets.", "Write [[trend]], with double brackets."),
        ("It is 2.0 (95% CI 1.5 to 2.7) on day 3.", "It is 2.0 (95% CI 1.5 to 2.7) on day 3."),
    ],
)
def test_a_message_is_reworded(message, plain):
    assert in_plain_words(message) == plain


def messages():
    """Each sentence that the terms, the estimation or the reading of cases can raise."""
    for folder in ("_terms", "_estimation", "_cases"):
        for file in sorted((ENGINE / folder).glob("*.py")):
            if file.name == "r_package.py":  # for programmers alone
                continue
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError":
                    parts = getattr(node.args[0], "values", node.args)
                    yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in parts)


def test_no_message_about_a_model_or_its_data_keeps_a_word_of_python():
    plain = list(map(in_plain_words, messages()))
    assert len(plain) > 100
    assert [message for message in plain if PYTHON.search(message)] == []
