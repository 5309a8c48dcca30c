"""The papers that a report can cite, numbered as they are first cited."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    text: str
    doi: str = ""


PAPERS = {
    "sccs": Reference(
        "Farrington CP. Relative incidence estimation from case series for vaccine safety "
        "evaluation. Biometrics 1995;51(1):228-235.",
        "10.2307/2533328",
    ),
    "tutorial": Reference(
        "Whitaker HJ, Farrington CP, Spiessens B, Musonda P. Tutorial in biostatistics: the "
        "self-controlled case series method. Statistics in Medicine 2006;25(10):1768-1797.",
        "10.1002/sim.2302",
    ),
    "semiparametric": Reference(
        "Farrington CP, Whitaker HJ. Semiparametric analysis of case series data. Journal of the "
        "Royal Statistical Society, Series C 2006;55(5):553-594."
    ),
    "splines": Reference(
        "Ghebremichael-Weldeselassie Y, Whitaker HJ, Farrington CP. Spline-based self-controlled "
        "case series method. Statistics in Medicine 2017;36(19):3022-3038.",
        "10.1002/sim.7311",
    ),
    "reml": Reference(
        "Wood SN. Fast stable restricted maximum likelihood and marginal likelihood estimation of "
        "semiparametric generalized linear models. Journal of the Royal Statistical Society, "
        "Series B 2011;73(1):3-36.",
        "10.1111/j.1467-9868.2010.00749.x",
    ),
    "types": Reference(
        "Ghebremichael-Weldeselassie Y, Whitaker HJ, Douglas IJ, Smeeth L, Farrington CP. "
        "Self-controlled case series with multiple event types. Computational Statistics & Data "
        "Analysis 2017;113:64-72.",
        "10.1016/j.csda.2016.10.010",
    ),
    "convsccs": Reference(
        "Morel M, Bacry E, Gaïffas S, Guilloux A, Leroy F. ConvSCCS: convolutional self-controlled "
        "case series model for lagged adverse event detection. Biostatistics 2020;21(4):758-774.",
        "10.1093/biostatistics/kxz003",
    ),
    "fdr": Reference(
        "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and powerful "
        "approach to multiple testing. Journal of the Royal Statistical Society, Series B "
        "1995;57(1):289-300.",
        "10.1111/j.2517-6161.1995.tb02031.x",
    ),
    "calibration": Reference(
        "Schuemie MJ, Ryan PB, DuMouchel W, Suchard MA, Madigan D. Interpreting observational "
        "studies: why empirical calibration is needed to correct p-values. Statistics in Medicine "
        "2014;33(2):209-218.",
        "10.1002/sim.5925",
    ),
    "event-dependent-exposure": Reference(
        "Farrington CP, Whitaker HJ, Hocine MN. Case series analysis for censored, perturbed, or "
        "curtailed post-event exposures. Biostatistics 2009;10(1):3-16.",
        "10.1093/biostatistics/kxn013",
    ),
    "event-dependent-observation": Reference(
        "Farrington CP, Anaya-Izquierdo K, Whitaker HJ, Hocine MN, Douglas I, Smeeth L. "
        "Self-controlled case series analysis with event-dependent observation periods. Journal of "
        "the American Statistical Association 2011;106(494):417-426.",
        "10.1198/jasa.2011.ap10108",
    ),
}


class Citations:
    """Called with keys of `PAPERS`, it gives their mark, such as "[1, 2]"."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, *keys: str) -> str:
        numbers = {self._numbers.setdefault(key, len(self._numbers) + 1) for key in keys}
        return f"[{', '.join(map(str, sorted(numbers)))}]"

    @property
    def references(self) -> list[Reference]:
        return [PAPERS[key] for key in self._numbers]
