"""What the times count."""

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def singular(unit: str) -> str:
    return unit.removesuffix("s")
