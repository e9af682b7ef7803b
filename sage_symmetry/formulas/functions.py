"""The known functions: their names in Sage, their numbers of arguments and their other spellings."""

from __future__ import annotations

import re

_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
TRIGONOMETRIC = _CIRCULAR + tuple(name + "h" for name in _CIRCULAR)
JACOBI = tuple(f"jacobi_{p}{q}" for p in "scdn" for q in "scdn" if p != q)
# These are not holomorphic, so they are resolved into real and imaginary parts before the kernel sees a formula.
COMPLEX_PARTS = ("conjugate", "real", "imag")

ARITY: dict[str, int] = {
    **dict.fromkeys(COMPLEX_PARTS, 1),
    **dict.fromkeys(TRIGONOMETRIC, 1),
    **dict.fromkeys(("arc" + name for name in TRIGONOMETRIC), 1),
    **dict.fromkeys(("exp", "log", "abs", "erf", "erfc", "erfi", "Ei", "sin_integral", "cos_integral"), 1),
    **dict.fromkeys(("lambert_w", "airy_ai", "airy_bi", "airy_ai_prime", "airy_bi_prime"), 1),
    **dict.fromkeys(("arctan2", "bessel_J", "bessel_Y", "bessel_I", "bessel_K", *JACOBI), 2),
    **dict.fromkeys(("hypergeometric_M", "hypergeometric_U", "weierstrass_p", "weierstrass_p_prime"), 3),
}

# Read like functions, but they leave no `Call` of that name.
_FORMS = ("sqrt", "cbrt", "log10", "log2", "diff", "integrate", "hypergeometric")

# In lower case: capitals do not matter in these names.
_SPELLINGS: dict[str, str] = {
    **{name.lower(): name for name in (*ARITY, *_FORMS) if name != "Ei"},
    **{name.lower().replace("_", ""): name for name in ARITY if "_" in name},
    **{"a" + name: "arc" + name for name in TRIGONOMETRIC},
    **{"ar" + name + "h": "arc" + name + "h" for name in _CIRCULAR},
    "atan2": "arctan2",
    "ln": "log",
    "log_2": "log2",
    "log_10": "log10",
    "cosec": "csc",
    "cosech": "csch",
    "arctg": "arctan",
    "derivative": "diff",
    "integral": "integrate",
    "conj": "conjugate",
    "real_part": "real",
    "imag_part": "imag",
}

# Taking one of these for an arbitrary function would answer another question than the one asked.
_REFUSED = re.compile(
    "floor|ceil|ceiling|round|frac|mod|sign|sgn|signum|heaviside|unit_step|dirac_delta|diracdelta|piecewise|max|min"
    "|arg|factorial|binomial|sum|prod|product|limit|int|pow|root|eq|subs"
    "|grad|div|curl|laplacian|laplace|nabla|polylog|dilog|sinc|eval|exec|open|print|input|compile|getattr|exit|quit"
)
_PFQ = re.compile(r"hypergeometric_([0-9]{1,2})F([0-9]{1,2})")


def known_function(spelling: str) -> str | None:
    """Return the name under which the function written ``spelling`` is known, if it is."""
    if spelling == "Ei" or (spelling.startswith("hyper") and _PFQ.fullmatch(spelling)):
        return spelling
    return _SPELLINGS.get(spelling.lower())


def is_refused(spelling: str) -> bool:
    """Tell whether this is a well-known function or operator that equations may not hold."""
    return _REFUSED.fullmatch(spelling.lower()) is not None


def hypergeometric_shape(name: str) -> tuple[int, int] | None:
    """Return ``(p, q)`` for the name ``hypergeometric_pFq``."""
    match = _PFQ.fullmatch(name)
    return (int(match[1]), int(match[2])) if match else None


def arity(name: str) -> int:
    shape = hypergeometric_shape(name)
    return sum(shape) + 1 if shape else ARITY.get(name, 1)
