"""The names that are set as Greek letters."""

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK_LETTERS = {
    **dict(zip("αβγδεζηθικλμνξπρστυφχψω", _LOWER.split())),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _UPPER.split())),
    **dict(zip("ϵϑϕϱ\u00b5\u2126ħ", ("epsilon", "theta", "phi", "rho", "mu", "Omega", "hbar"))),
}
GREEK = frozenset(GREEK_LETTERS.values()) | {"varepsilon", "vartheta", "varphi", "varrho", "varsigma", "ell"}
