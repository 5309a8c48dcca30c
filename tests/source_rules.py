"""Rules for the source that ruff and mypy do not have, checked on its syntax tree.

`python tests/source_rules.py PATH...` lists the faults in some files or folders.
"""

import ast
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from string import Formatter

ROOT = Path(__file__).resolve().parents[1]
SOURCE = (ROOT / "workbench", ROOT / "widgets")
ERRORS = ROOT / "workbench" / "sccs_workbench" / "_support" / "errors.py"
EXCEPTIONS = ("InputError", "SCCSWarning", "DataWarning", "EstimationWarning")
MAKE_TEXT = ("str", "repr", "format", "join", "text", "strip", "paragraph")
ALWAYS_GIVEN = {"names", "of_outcome", "unit", "units", "set", "section"}
VAGUE_NAMES = ("own", "found")
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def last_name(node):
    """Of `refusal` and of `errors.refusal` alike."""
    return getattr(node, "id", None) or getattr(node, "attr", None)


def is_literal(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


class Module:
    """A syntax tree, with what each of its names is assigned."""

    def __init__(self, text):
        self.nodes = []  # each with the functions that it is in, from the innermost
        self._assigned = defaultdict(list)
        self._visit(ast.parse(text), (None,))

    def _visit(self, node, scopes):
        self.nodes.append((node, scopes))
        if isinstance(node, ast.Assign):
            for target in node.targets:
                self._assign(target, node.value, scopes[0])
        elif isinstance(node, ast.AnnAssign | ast.AugAssign | ast.NamedExpr) and node.value:
            self._assign(node.target, node.value, scopes[0])
        for child in ast.iter_child_nodes(node):
            self._visit(child, (node, *scopes) if isinstance(node, FUNCTIONS) else scopes)

    def _assign(self, target, value, scope):
        if isinstance(target, ast.Name):
            self._assigned[scope, target.id].append(value)
        elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for pair in zip(target.elts, value.elts, strict=False):
                self._assign(*pair, scope)

    def pieces(self, node, scopes):
        """What an expression is joined or chosen from, following names to their last values."""
        if isinstance(node, ast.BinOp):
            parts = [node.left, node.right]
        elif isinstance(node, ast.IfExp):
            parts = [node.body, node.orelse]
        elif isinstance(node, ast.Name):
            parts = [
                value
                for scope in scopes
                for value in self._assigned[scope, node.id]
                if value.end_lineno < node.lineno
            ][-1:]
        else:
            return [node]
        return [piece for part in parts for piece in self.pieces(part, scopes)]

    def templates(self, call, scopes):
        """The pieces of the code, the template and the remedy of a `refusal` or a `Kind`."""
        named = [item.value for item in call.keywords if item.arg in ("template", "remedy")]
        texts = call.args[:3] + (named if last_name(call.func) == "Kind" else [])
        return [piece for text in texts for piece in self.pieces(text, scopes)]

    def needs(self, call, scopes):
        """The fields of those templates that a caller has to give."""
        fields = {
            name.partition(".")[0].partition("[")[0]
            for piece in filter(is_literal, self.templates(call, scopes))
            for _, name, spec, _ in Formatter().parse(piece.value)
            if name is not None and not (name == "key" and spec)
        }
        return fields - ALWAYS_GIVEN - {item.arg for item in call.keywords}

    def kinds(self):
        """What each constant that is a `Kind` needs, by its name."""
        return {
            name: self.needs(value, (None,)) - ({"key"} if len(value.args) > 3 else set())
            for (scope, name), values in list(self._assigned.items())
            for value in values
            if scope is None and isinstance(value, ast.Call) and last_name(value.func) == "Kind"
        }


def is_text(node):
    is_made = isinstance(node, ast.Call) and last_name(node.func) in MAKE_TEXT
    return is_made or is_literal(node) or isinstance(node, ast.JoinedStr)


def is_phrase(node):
    parts = filter(is_literal, node.values if isinstance(node, ast.JoinedStr) else [node])
    return not all(("_" + part.value.replace(".", "_")).isidentifier() for part in parts)


def faults_of_a_call(module, call, scopes, kinds):
    name, given = last_name(call.func) or "", {item.arg for item in call.keywords}
    first = module.pieces(call.args[0], scopes) if call.args else []
    if name in EXCEPTIONS and any(map(is_text, first)):
        yield f"{name} is given text: use refusal(...), or give it a Notice"
    if name in ("refusal", "Kind") and any(
        isinstance(piece, ast.JoinedStr) for piece in module.templates(call, scopes)
    ):
        yield f"a template of {name} is an f-string"
    if (
        name in ("refuse", "refuse_values")
        and any(  # a column's, after the rows at fault
            isinstance(piece, ast.JoinedStr)
            for text in call.args[1:4]
            for piece in module.pieces(text, scopes)
        )
    ):
        yield f"a template of {name} is an f-string"
    if name in argument_checks() and any(map(is_phrase, first)):
        yield f"the key of {name} is a phrase"
    if name == "refusal":
        missing = module.needs(call, scopes)
    else:
        missing = kinds.get(name, set()) - given - ({"term"} if call.args else set())
    if missing and None not in given:  # ** may give any
        yield f"{name} is not given {', '.join(sorted(missing))}"


def bound_name(node):
    if isinstance(node, ast.Name | ast.Attribute):
        return last_name(node) if isinstance(node.ctx, ast.Store) else None
    return node.arg if isinstance(node, ast.arg) else getattr(node, "name", None)


def faults(module, imported_kinds=None):
    """Pairs of a line and what is wrong there."""
    kinds = (imported_kinds or {}) | module.kinds()
    for node, scopes in module.nodes:
        if isinstance(node, ast.Call):
            for fault in faults_of_a_call(module, node, scopes, kinds):
                yield node.lineno, fault
        elif (name := bound_name(node)) and name.strip("_") in VAGUE_NAMES:
            yield node.lineno, f"name `{name}` for what it holds"


@cache
def parsed(file):
    return Module(file.read_text(encoding="utf-8"))


@cache
def argument_checks():
    """`require_number` and its like, whose first argument is a key."""
    names = (node.name for node, _ in parsed(ERRORS).nodes if isinstance(node, FUNCTIONS))
    return {name for name in names if name.startswith("require_")}


def files_in(paths):
    return [file for path in paths for file in sorted(path.rglob("*.py")) or [path]]


def shared_kinds():
    """Where several modules have a kind of one name, a caller must give what all of them need."""
    kinds = {}
    for file in files_in(SOURCE):
        if "Kind(" in file.read_text(encoding="utf-8"):
            for name, needs in parsed(file).kinds().items():
                kinds[name] = kinds.get(name, needs) & needs
    return kinds


def report(paths):
    kinds = shared_kinds()
    return [
        f"{file.relative_to(ROOT)}:{line}: {fault}"
        for file in files_in(paths)
        if file != ERRORS and file.suffix == ".py"
        for line, fault in faults(parsed(file), kinds)
    ]


if __name__ == "__main__":
    sys.exit("\n".join(report([Path(name).resolve() for name in sys.argv[1:]] or SOURCE)) or 0)
