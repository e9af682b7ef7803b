"""Random formulas, written as each kind of user writes them, and a value that tells two formulas apart."""

import zlib
from fractions import Fraction

from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Diff, Jet, Name, Number, Power, Product, Sum

PRIME = 2**61 - 1
VARIABLES = ("x", "t")
NAMES = ("x", "t", "a", "k", "alpha", "nu", "c_1")
FUNCTIONS = ("sin", "cosh", "exp", "log", "arctan", "abs", "conjugate")
GREEK = {"alpha": "α", "nu": "ν", "psi": "ψ", "pi": "π"}


def random_jet(rng):
    return Jet(rng.choice(("u", "psi")), ("x",) * rng.randrange(4) + ("t",) * rng.randrange(2))


def random_tree(rng, depth):
    kind = rng.randrange(9) if depth else 8
    if kind == 8:
        number = Number(Fraction(rng.randrange(2, 30)))
        return rng.choice((random_jet(rng), random_jet(rng), Name(rng.choice(NAMES)), number, Constant("pi")))
    first, second = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    varying = Sum((random_jet(rng), first))
    if kind == 0:
        return Sum((first, second))
    if kind == 1:
        return Sum((random_jet(rng), Product((Number(Fraction(-1)), second))))
    if kind == 2:
        return Product((first, second))
    if kind == 3:
        return Product((second, Power(varying, Number(Fraction(-1)))))
    if kind == 4:
        exponent = rng.choice((Number(Fraction(2)), Number(Fraction(13)), Name("k"), Sum((Name("a"), second))))
        return Power(rng.choice((varying, random_jet(rng))), exponent)
    if kind == 5:
        return Call(rng.choice(FUNCTIONS), (rng.choice((varying, random_jet(rng))),))
    if kind == 6:
        return Arbitrary("f", (rng.choice((varying, Jet("u"))),), (rng.randrange(3),))
    return Diff(Product((random_jet(rng), varying)), (rng.choice(VARIABLES),) * rng.randrange(1, 3))


def opaque(*parts):
    return zlib.crc32(repr(parts).encode()) + 1


def value(tree):
    """Sums, products and whole powers are computed modulo a prime. All else is a random function of its parts."""
    if isinstance(tree, Number):
        return tree.value.numerator * pow(tree.value.denominator, -1, PRIME) % PRIME
    if isinstance(tree, Sum):
        return sum(map(value, tree.terms)) % PRIME
    if isinstance(tree, Product):
        result = 1
        for factor in tree.factors:
            result = result * value(factor) % PRIME
        return result
    if isinstance(tree, Power):
        base = value(tree.base)
        if isinstance(tree.exponent, Number) and tree.exponent.value.denominator == 1 and base:
            return pow(base, int(tree.exponent.value), PRIME)
        return opaque("power", base, value(tree.exponent))
    if isinstance(tree, Diff):
        return opaque("diff", value(tree.operand), sorted(tree.variables))
    if isinstance(tree, Call | Arbitrary):
        return opaque(tree.name, [value(argument) for argument in tree.arguments], getattr(tree, "orders", None))
    return opaque(tree)


class Plain:
    def __init__(self, rng):
        self.pick = lambda *options: rng.choice(options)

    def equation(self, left, right):
        label, end = self.pick("", "1. ", "(2) ", "Burgers: "), self.pick("", ".", ";", "   (3.1)")
        return f"{label}{self.write(left)} = {self.write(right)}{end}"

    def write(self, tree):
        if isinstance(tree, Sum):
            first, second = tree.terms
            if isinstance(second, Product) and second.factors[0] == Number(Fraction(-1)):
                return f"{self.write(first)} - {self.factor(second.factors[1])}"
            return f"{self.write(first)} + {self.write(second)}"
        if isinstance(tree, Product):
            first, second = tree.factors
            if isinstance(second, Power) and second.exponent == Number(Fraction(-1)):
                return self.quotient(first, second.base)
            return self.product(self.factor(first), self.factor(second))
        if isinstance(tree, Power):
            return self.power(tree.base, tree.exponent)
        if isinstance(tree, Number):
            return str(tree.value)
        if isinstance(tree, Name | Constant):
            return self.name(tree.name)
        if isinstance(tree, Jet):
            return self.jet(tree.name, tree.variables)
        if isinstance(tree, Diff):
            return self.diff(self.write(tree.operand), tree.variables)
        if isinstance(tree, Call):
            return self.call(tree.name, self.write(tree.arguments[0]))
        return self.arbitrary(tree.orders[0], self.write(tree.arguments[0]))

    def bracketed(self, text):
        return f"({text})"

    def factor(self, tree):
        return self.bracketed(self.write(tree)) if isinstance(tree, Sum | Product) else self.write(tree)

    def product(self, first, second):
        return f"{first}*{second}"

    def quotient(self, above, below):
        return f"{self.factor(above)}/({self.write(below)})"

    def power(self, base, exponent):
        return f"{self.factor(base)}^{self.factor(exponent)}"

    def name(self, name):
        return name

    def jet(self, name, by):
        if not by:
            return self.pick(name, f"{name}(x, t)")
        return self.pick(f"{name}_{''.join(by)}", f"diff({name}, {', '.join(by)})")

    def diff(self, operand, by):
        return self.pick(f"({operand})_{''.join(by)}", f"diff({operand}, {by[0]}, {len(by)})")

    def call(self, name, argument):
        return f"{name}({argument})"

    def arbitrary(self, order, argument):
        return "f" + "'" * order + self.bracketed(argument)


class Maple(Plain):
    def equation(self, left, right):
        return f"pde := {self.write(left)} = {self.write(right)}{self.pick(';', ':')}"

    def name(self, name):
        return {"pi": "Pi", "c_1": self.pick("c[1]", "c__1")}.get(name, name)

    def jet(self, name, by):
        if not by:
            return f"{name}(x,t)"
        operator = f"D[{','.join(str(VARIABLES.index(variable) + 1) for variable in by)}]({name})"
        return self.pick(f"diff({name}(x,t),{','.join(by)})", f"{operator}(x,t)", f"({operator})(x,t)")

    def diff(self, operand, by):
        return f"{self.pick('diff', 'Diff')}({operand}, {by[0]}${len(by)})"

    def arbitrary(self, order, argument):
        return f"{('f', 'D(f)', self.pick('(D@@2)(f)', '((D@@2)(f))', 'D(D(f))'))[order]}({argument})"


class Mathematica(Plain):
    def equation(self, left, right):
        return self.pick("%s", "eqn = %s;", "{%s}") % f"{self.write(left)} == {self.write(right)}"

    def product(self, first, second):
        return first + ("*" if second[0].isdigit() else self.pick(" ", "*")) + second

    def name(self, name):
        if name in GREEK:
            return self.pick(rf"\[{name.title()}]", "Pi" if name == "pi" else GREEK[name])
        return self.pick("c[1]", "Subscript[c, 1]") if name == "c_1" else name

    def jet(self, name, by):
        name, orders = self.name(name), f"{by.count('x')}, {by.count('t')}"
        if not by:
            return f"{name}[x, t]"
        forms = f"D[{name}[x, t], {', '.join(by)}]", f"Derivative[{orders}][{name}][x, t]", f"({name}^({orders}))[x, t]"
        return self.pick(*forms)

    def diff(self, operand, by):
        return f"D[{operand}, {{{by[0]}, {len(by)}}}]"

    def call(self, name, argument):
        if name == "exp":
            return self.pick(f"Exp[{argument}]", f"E^({argument})")
        return f"{name.title().replace('Arctan', 'ArcTan')}[{argument}]"

    def arbitrary(self, order, argument):
        return self.pick("f" + "'" * order, f"Derivative[{order}][f]" if order else "f") + f"[{argument}]"


class Latex(Plain):
    def equation(self, left, right):
        frame = self.pick(
            "$%s = %s$.",
            r"\[ %s = %s \,, \tag{2} \]",
            "\\begin{equation}\\label{eq:a}\n  %s\n  = %s .\n\\end{equation}",
            "\\begin{align*}\n  %s &= 0 \\nonumber \\\\\n  &\\quad + %s\n\\end{align*}",
        )
        return frame % (self.write(left), self.write(right))

    def bracketed(self, text):
        return self.pick("(%s)", r"\left( %s \right)", r"\bigl(%s\bigr)") % text

    def product(self, first, second):
        # Brackets after a name may be its arguments, and a derivative may reach over what follows it.
        is_clear = (
            not second[0].isdigit() and not second.startswith(("(", r"\left(", r"\bigl")) and "partial" not in first
        )
        return first + (self.pick(" ", r" \, ") if is_clear else self.pick(r" \cdot ", r" \times ")) + second

    def quotient(self, above, below):
        return self.pick(r"\frac{%s}{%s}", r"{%s \over %s}") % (self.write(above), self.write(below))

    def power(self, base, exponent):
        text = self.factor(base)
        return f"{self.bracketed(text) if 'partial' in text else text}^{{{self.write(exponent)}}}"

    def name(self, name):
        return "\\" + name if name in GREEK else name

    def jet(self, name, by):
        name = self.name(name)
        if not by:
            return name
        below = r" \, ".join(rf"\partial {x}^{{{by.count(x)}}}" for x in VARIABLES if x in by)
        counted = ",".join(f"{by.count(x)}{x}".removeprefix("1") for x in VARIABLES if x in by)
        return self.pick(
            f"{name}_{{{''.join(by)}}}",
            f"{name}_{{{counted}}}",
            rf"\frac{{\partial^{len(by)} {name}}}{{{below}}}",
            "".join(rf"\partial_{x}^{by.count(x)} " for x in VARIABLES if x in by) + name,
        )

    def diff(self, operand, by):
        order, operand = len(by), self.bracketed(operand)
        return self.pick(
            f"{operand}_{{{''.join(by)}}}",
            rf"\partial^{order}_{by[0]} {operand}",
            rf"\frac{{\partial^{order}}}{{\partial {by[0]}^{order}}} {operand}",
            rf"\frac{{{{\rm d}}^{order} {operand}}}{{\mathrm{{d}} {by[0]}^{order}}}",
        )

    def call(self, name, argument):
        forms = {"exp": r"\mathrm{e}^{%s}", "abs": r"\left| {%s} \right|", "conjugate": r"\overline{%s}"}
        return forms[name] % argument if name in forms else "\\" + name + self.bracketed(argument)


class Unicode(Plain):
    def write(self, tree):
        return super().write(tree).replace(" - ", " − ")

    def product(self, first, second):
        return first + self.pick("·", " × ", "⋅") + second

    def power(self, base, exponent):
        text = self.factor(base)
        text = self.bracketed(text) if "∂" in text else text
        if isinstance(exponent, Number):
            return text + str(exponent.value).translate(str.maketrans("123", "¹²³"))
        return f"{text}^{self.factor(exponent)}"

    def name(self, name):
        return GREEK.get(name, name.replace("_1", "₁"))

    def jet(self, name, by):
        name = self.name(name)
        if not by:
            return name
        raised = ("", "", "²", "³", "⁴")
        below = "".join(f"∂{x}{raised[by.count(x)]}" for x in VARIABLES if x in by)
        lowered = "".join(by).translate(str.maketrans("xt", "ₓₜ"))
        return self.pick(name + lowered, f"∂{raised[len(by)]}{name}/{below}")

    def arbitrary(self, order, argument):
        return f"f{('', '′', '″')[order]}({argument})"


NOTATIONS = (Plain, Latex, Mathematica, Maple, Unicode)
