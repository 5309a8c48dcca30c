"""The synthetic examples that come with the package."""

from .._data.files.bundled import EXAMPLE_PREFIX, bundled
from .._support.errors import require_choice
from .study import Study


def examples() -> tuple[str, ...]:
    """List the synthetic examples.

    Returns:
        Their names, for `example`.
    """
    files = bundled("data").glob(f"{EXAMPLE_PREFIX}*.toml")
    return tuple(sorted(file.stem.removeprefix(EXAMPLE_PREFIX) for file in files))


def example(name: str = "convulsions") -> Study:
    """Open one of the synthetic examples.

    Args:
        name: One of `examples()`.

    Returns:
        Its study, whose `cases()` are the data, and whose `fit()` analyses them.
    """
    require_choice("name", name, examples())
    return Study.load(bundled("data") / f"{EXAMPLE_PREFIX}{name}.toml")
