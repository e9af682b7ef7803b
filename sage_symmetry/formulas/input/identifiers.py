"""What a written word means: a variable, a derivative, a parameter, a function or several of them run together."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.input.foreign import is_special, is_unsupported
from sage_symmetry.formulas.input.survey import Survey
from sage_symmetry.formulas.input.syntax import Node, Source, Terms, Word, is_call, plain_name, ungrouped
from sage_symmetry.formulas.limits import MAX_ORDER
from sage_symmetry.formulas.names import FUNCTION_LETTERS, GREEK, GREEK_CONSTANTS, LABELS, LATIN_CONSTANTS, split_into
from sage_symmetry.formulas.operations import EULER, ZERO, children, walk
from sage_symmetry.formulas.tree import Arbitrary, Constant, Diff, Jet, Name, Scope, Sum, Tree


def _variable(tree: Tree) -> str:
    """Return the name of a variable that is not differentiated, or else the empty string."""
    return tree.name if isinstance(tree, Name) or (isinstance(tree, Jet) and not tree.variables) else ""


def _order(tree: Tree) -> int:
    return len(tree.variables) if isinstance(tree, Jet | Diff) else 0


class WordReader(ABC):
    """
    The part of reading that concerns names.

    ``declared`` are names known to be parameters, whether or not the scope admits others. In a ``system``, guesses are
    shown to the user as notes, so more may be guessed than in a lone formula.
    """

    def __init__(self, scope: Scope, survey: Survey, declared: Collection[str] = (), system: bool = False) -> None:
        self.scope = scope
        self.survey = survey
        self.system = system
        self.closed = scope.parameters is not None
        self.declared = {*declared, *(scope.parameters or ()), *scope.constants}
        self.variables = {*scope.independent, *scope.unknowns}
        for variables in scope.unknowns.values():
            self.variables.update(variables)
        self.source = Source()
        self.parameters: set[str] = set()
        self.functions: dict[str, int] = {}
        self.notes: dict[str, None] = {}
        self.written: dict[str, list[str]] = {}
        self.expanding: set[str] = set()
        self.models: dict[str, Word | None] = {}
        self.jets = 0
        # Whether a small i is the imaginary unit.
        self.is_complex = False
        self.differentiated = False

    @abstractmethod
    def tree(self, node: Node) -> Tree: ...

    @abstractmethod
    def known(self, name: str, nodes: tuple[Node, ...], place: int) -> Tree: ...

    def note(self, text: str) -> None:
        self.notes[text] = None

    def is_declared(self, name: str) -> bool:
        return name in self.variables or name in self.declared or name in self.scope.functions

    def word(self, word: Word) -> list[Tree]:
        text = word.text
        if text in self.scope.unknowns:
            return self.unknown(word, text, ())
        if text in self.variables or text in self.declared:
            return self.constant(word, self.name(text))
        if word.indexed and any(use.square for use in self.survey.applied.get(text.partition("_")[0], ())):
            raise self.source.error("a function at a fixed point", word.place, "give the equations alone")
        if text in self.scope.functions or word.orders is not None:
            return self.function(word, text, "")
        if "_" in text and (found := self.subscripted(word)):
            return found
        if word.place >= 0:
            if known_function(text):
                raise self.source.error(f"the function {text} has no argument", word.place)
            if not (word.arguments and is_call(word)) and (value := self.named_constant(word)):
                return self.constant(word, value)
            if len(text) > 1 and (found := self.run_together(word)):
                return found
        text = text.replace(" ", "_")
        if self.is_function(word):
            return self.function(word, text, "")
        return self.constant(word, self.parameter(word, text))

    def named_constant(self, word: Word) -> Tree | None:
        text = word.text
        if text in ("I", "pi"):
            return Constant(text)
        # The Greek capital, written as such, is a name.
        if text == "Pi" and self.source.text.startswith("Pi", word.place):
            return Constant("pi")
        if text == "i" and self.is_complex:
            self.note("i is the imaginary unit; list it in parameters= if it is not")
            return Constant("I")
        if text == "e" or (text == "E" and self.source.is_mathematica):
            self.note(f"{text} is Euler's number; list it in parameters= if it is not")
            return EULER
        return None

    def name(self, text: str) -> Name:
        if text not in self.variables:
            self.parameters.add(text)
        return Name(text)

    def parameter(self, word: Word, text: str) -> Name:
        if self.closed and text not in self.declared:
            raise self.unknown_name(f"unknown name {text}", word.place)
        if word.place >= 0:
            if text in ("oo", "inf", "Infinity", "infinity", "nan", "NaN"):
                raise self.source.error(f"{text} is not a finite number", word.place)
            if text == "i":
                self.note("i is a parameter; the imaginary unit is I")
            elif text in ("Delta", "nabla", "laplacian", "div", "grad"):
                self.note(f"{text} is a parameter, not an operator")
            else:
                self.doubt_product(text, "parameter")
        return self.name(text)

    def doubt_product(self, text: str, kind: str) -> None:
        if 1 < len(text) < 4 and text.isalpha() and text not in GREEK and self.variables & {text[0], text[-1]}:
            self.note(f"{text} is one {kind}; write {'*'.join(text)} for a product")

    def unknown_name(self, cause: str, place: int) -> InputError:
        scope = self.scope
        names = dict.fromkeys((*scope.independent, *scope.unknowns, *(scope.parameters or ()), *scope.functions))
        return self.source.error(cause, place, f"the names here are {', '.join(names) or 'none'}")

    def not_a_variable(self, name: str, place: int) -> InputError:
        advice = f"the independent variables are {', '.join(self.scope.independent) or 'none'}"
        return self.source.error(f"cannot differentiate by {name}", place, advice)

    def constant(self, word: Word, value: Tree) -> list[Tree]:
        """Brackets after something that is no function multiply it."""
        if word.primes:
            advice = "list it in dependent=, or give it its argument" if self.system else "it is no unknown function"
            raise self.source.error(f"a prime on {word.text}", word.place, advice)
        if word.arguments is None:
            return [value]
        if len(word.arguments) != 1 or word.orders is not None:
            raise self.source.error(f"{word.text} is used both as a function and as a variable or constant", word.place)
        factor = self.tree(word.arguments[0])
        if _variable(factor) and not word.spaced and isinstance(value, Name):
            advice = f"write {word.text}*{_variable(factor)} for a product"
            raise self.source.error(f"{word.text} is no function, but has an argument", word.place, advice)
        return [value, factor]

    def unknown(self, word: Word, name: str, by: tuple[str, ...]) -> list[Tree]:
        self.jets += 1
        own = self.scope.unknowns[name]
        after: list[Tree] = []
        if word.arguments is not None:
            arguments = [self.tree(argument) for argument in word.arguments]
            written = [_variable(argument) for argument in arguments]
            if sorted(written) == sorted(own) and self.written.setdefault(name, written) == written:
                by += tuple(variable for variable, order in zip(written, word.orders or ()) for _ in range(order))
            elif self.multiplies(word, name, arguments):
                after = arguments
            else:
                expected = f"{name}({', '.join(self.written.get(name, own))})"
                advice = f"it is {expected}" + ("; write * for a product" if word.orders is None else "")
                raise self.source.error(f"{name} is applied to other arguments than its variables", word.place, advice)
        jet: Tree = Jet(name)
        if word.primes:
            by += self.primed(jet, word.primes, word.place)
        return [self.differentiate(jet, by, word.place) if by else jet, *after]

    def multiplies(self, word: Word, name: str, arguments: list[Tree]) -> bool:
        """Tell ``u(1 - u)`` from an unknown at a shifted point."""
        if word.orders is not None or len(arguments) != 1:
            return False
        own = self.scope.unknowns[name]
        if any(isinstance(part, Jet) and part.name not in own for part in walk(arguments[0])):
            return not _variable(arguments[0]) or word.spaced
        if not isinstance(arguments[0], Sum):
            return False
        if len(own) != 1 or word.spaced:
            return True
        if not self.system or name in self.survey.at_names:
            return False
        self.note(f"{word.text}(...) is a product, not {name} at a shifted point")
        return True

    def primed(self, operand: Tree, primes: int, place: int) -> tuple[str, ...]:
        own = self.scope.unknowns[operand.name] if isinstance(operand, Jet) else self.scope.independent
        if len(own) != 1:
            raise self.source.error("a prime needs a function of one variable", place, "name the variable, as in u_x")
        self.check_order(primes, place)
        return own * primes

    def check_order(self, order: int, place: int) -> None:
        if order > MAX_ORDER:
            raise self.source.error(f"a derivative of order {order}", place, f"the limit is {MAX_ORDER}")

    def differentiate(self, operand: Tree, by: tuple[str, ...], place: int) -> Tree:
        unknowns = self.scope.unknowns
        self.check_order(len(by) + _order(operand), place)
        if isinstance(operand, Jet):
            own = unknowns[operand.name]
            if all(variable in own for variable in by):
                self.differentiated = True
                return Jet(operand.name, tuple(sorted(operand.variables + by, key=own.index)))
        elif isinstance(operand, Arbitrary) and all(variable in unknowns for variable in by):
            partial = self.partial(operand, by, place)
            if partial is not None:
                return partial
        for variable in by:
            if variable in unknowns or (variable not in self.variables and (self.closed or self.variables)):
                raise self.not_a_variable(variable, place)
        if isinstance(operand, Jet) and not any(variable in unknowns for variable in unknowns[operand.name]):
            return ZERO
        self.check_order(len(by) + self.depth_of_derivatives(operand), place)
        self.differentiated |= any(isinstance(part, Jet) for part in walk(operand))
        return Diff(operand.operand, operand.variables + by) if isinstance(operand, Diff) else Diff(operand, by)

    def depth_of_derivatives(self, tree: Tree) -> int:
        return _order(tree) + max(map(self.depth_of_derivatives, children(tree)), default=0)

    def partial(self, function: Arbitrary, by: tuple[str, ...], place: int) -> Arbitrary | None:
        """Differentiate by the arguments of these names."""
        slots = [_variable(argument) for argument in function.arguments]
        if any(slots.count(variable) != 1 for variable in by):
            return None
        orders = tuple(order + by.count(slot) for order, slot in zip(function.orders, slots))
        self.check_order(sum(orders), place)
        return replace(function, orders=orders)

    def subscripted(self, word: Word) -> list[Tree] | None:
        """Read a word as a derivative, or return ``None`` if its subscript is part of a name."""
        text = word.text
        cuts = _cuts(text)
        for head, tail in cuts:
            if head in self.scope.unknowns:
                by = split_into(tail, self.scope.unknowns[head]) or split_into(tail, self.variables)
                if by and not any(name in self.scope.unknowns and name not in self.scope.unknowns[head] for name in by):
                    return self.unknown(word, head, by)
                if self.is_declared(text.replace(" ", "_")) or tail[0].isdigit() or (self.system and tail in LABELS):
                    continue
                if word.place < 0 and not self.system and not split_into(tail, {*self.variables, *"xyzt"}):
                    continue
                advice = f"{head} depends on {', '.join(self.scope.unknowns[head]) or 'nothing'}"
                if self.system:
                    advice += f"; extend independent=, or list {text} in parameters="
                raise self.source.error(f"cannot read {text} as a derivative", word.place, advice)
        # Shortest name first, since the names of arguments may have subscripts too.
        for head, tail in reversed(cuts):
            if head in self.variables or head in self.declared:
                continue
            model = word if word.arguments is not None else self.model(head)
            if model is not None:
                names = [plain_name(argument) or "" for argument in model.arguments or ()]
                if split_into(tail, [name for name in names if name]):
                    return self.function(word, head, tail)
        head, _, tail = text.partition("_")
        if word.place >= 0 and word.arguments is not None and known_function(head):
            raise self.source.error(f"{head} takes no subscript", word.place)
        if found := self.run_together(word):
            return found
        if split_into(tail, self.scope.independent) and not self.closed and word.place >= 0:
            advice = f"list {head} in dependent= or {text} in parameters=" if self.system else "check its name"
            raise self.source.error(f"{text} is a derivative of {head}, which is no unknown,", word.place, advice)
        if not tail[:1].isdigit() and self.system and word.arguments is None and not known_function(text):
            self.note(f"{text.replace(' ', '_')} is a parameter, not a derivative")
        return None

    def run_together(self, word: Word) -> list[Tree] | None:
        """Read ``xy``, ``uu_x``, ``ku_xx`` and ``xsin(x)`` as products."""
        stem, mark, subscript = word.text.partition("_")
        if word.place < 0 or stem in GREEK or len(stem) < 2 or self.is_declared(stem):
            return None
        if mark and not split_into(subscript, self.variables):
            return None
        if self.is_complex and not mark and not word.primes and self.is_imaginary_product(stem):
            self.note(f"{stem} is {'*'.join(stem)}")
            factors = [factor for letter in stem[:-1] for factor in self.word(Word(letter, word.place))]
            return factors + self.word(replace(word, text=stem[-1]))
        differentiated = bool(mark or (word.primes and not word.arguments))
        if not differentiated:
            self.refuse_missing_sign(word)
        for cut in range(1, len(stem)):
            front, last = stem[:cut], stem[cut:]
            function = known_function(last) if word.arguments is not None and not mark and not word.primes else None
            if function in ("diff", "integrate"):
                continue
            if not (last in self.scope.unknowns if differentiated else last in self.variables or function):
                continue
            pieces = split_into(front, self.variables | self.declared if differentiated else self.variables)
            single = len(front) == 1 or front in GREEK
            is_factor = self.is_scaled_unknown(word, front, last) or (front == "i" and self.is_complex)
            if not pieces and single and (differentiated or function or is_factor):
                pieces = (front,)
            if not pieces:
                continue
            self.note(f"{word.text} is {'*'.join((*pieces, last))}{mark}{subscript}")
            result = [factor for piece in pieces for factor in self.word(Word(piece, word.place))]
            if function:
                return [*result, self.known(function, word.arguments or (), word.place)]
            return result + self.word(replace(word, text=last + mark + subscript))
        return None

    def is_imaginary_product(self, text: str) -> bool:
        """As in ``1 + ib`` and ``e^{ikx}``."""
        return re.fullmatch("i[A-Za-z]{1,2}", text) is not None and (self.is_starless() or "i" in self.survey.bare)

    def is_scaled_unknown(self, word: Word, front: str, last: str) -> bool:
        """Whoever writes ``y' = ky`` and no ``*`` at all means a product."""
        is_usual = last in self.scope.unknowns and last in ("u", "v", "w", "y")
        is_latex = "\\" in self.source.text and self.source.text.startswith(word.text, word.place) and front != "d"
        return (is_usual or is_latex) and front.islower() and self.system and not word.primes and self.is_starless()

    def refuse_missing_sign(self, word: Word) -> None:
        """``sinx`` and ``uxx`` are hardly names of parameters."""
        text, unknowns = word.text, self.scope.unknowns
        for cut in range(1, len(text)):
            front, rest = text[:cut], text[cut:]
            if cut > 1 and known_function(front) and front.islower():
                variables = rest.lstrip("0123456789")
                if split_into(variables, self.variables) or (not variables and word.arguments):
                    raise self.source.error(f"cannot read {text}", word.place, f"write {front}({rest})")
            if front in unknowns:
                candidates = {*unknowns[front], *("xyzt" if self.system else "")} - unknowns.keys()
                if pieces := split_into(rest, candidates):
                    advice = f"write {front}_{rest} for a derivative or {'*'.join((front, *pieces))} for a product"
                    raise self.source.error(f"{text} is ambiguous", word.place, advice)

    def is_exponent_before_bracket(self, word: Word) -> bool:
        if word.place < 0 or not word.arguments or word.text in FUNCTION_LETTERS or self.is_declared(word.text):
            return False
        if word.text in self.survey.called or not isinstance(ungrouped(word.arguments[0]), Terms):
            return False
        self.survey.bare.add(word.text)
        return True

    def before_exponential(self, word: Word, numerical: bool) -> list[Tree] | None:
        """Return the factors before the ``e`` of ``e^x`` or ``xe^x``, or ``None`` if the word is something else."""
        if word.place < 0 or self.is_declared(word.text) or self.is_declared("e"):
            return None
        if word.text == "e":
            if numerical:
                self.note("e is Euler's number; list it in parameters= if it is not")
            return []
        front = word.text[:-1]
        if split_into(front, self.variables) or (front.count("_") == 1 and front.partition("_")[0] in self.variables):
            self.note(f"{word.text}^ is {front}*e^")
            return self.word(Word(front, word.place))
        if not numerical and len(front.rstrip("0123456789")) == 1:
            self.note(f"{word.text} is one parameter; write {front}*e^ for a product")
        return None

    def model(self, name: str) -> Word | None:
        """Return a use of the function ``name`` with its arguments, if they are the same wherever they are written."""
        if name not in self.models:
            uses = self.survey.applied.get(name, [])
            lists = {tuple(map(plain_name, use.arguments or ())) for use in uses}
            self.models[name] = uses[0] if len(lists) == 1 and all(next(iter(lists))) else None
        return self.models[name]

    def is_function(self, word: Word) -> bool:
        text = word.text
        if text in self.survey.called:
            return True
        if word.arguments is None:
            return False
        if is_call(word):
            return True
        if text in self.survey.bare:
            self.note(f"{text}(...) is a product, since {text} also stands alone")
            return False
        if text in FUNCTION_LETTERS:
            return True
        argument = ungrouped(word.arguments[0])
        if (
            word.spaced
            or text == "Re"
            or (self.system and isinstance(argument, Terms) and self.is_coefficient(text, argument))
        ):
            self.note(f"{text}(...) is a product")
            return False
        self.note(f"{text}(...) is an arbitrary function; write {text}*(...) for a product")
        return True

    def is_coefficient(self, name: str, argument: Terms) -> bool:
        """Guess whether a name before a sum in brackets multiplies it, as in van der Pol's ``mu(1 - x^2)``."""
        if name in GREEK_CONSTANTS or (name in LATIN_CONSTANTS and self.is_starless()):
            return True
        return self.holds_derivative(argument)

    def is_starless(self) -> bool:
        return "*" not in self.source.text.replace("**", "")

    def holds_derivative(self, node: Node) -> bool:
        inside = Survey()
        inside.visit(node)
        return bool(inside.derivatives) or any(
            word.primes or ("_" in word.text and word.text.partition("_")[0] in self.scope.unknowns)
            for word in inside.words
        )

    def function(self, word: Word, name: str, subscript: str) -> list[Tree]:
        if name not in self.scope.functions:
            if word.place >= 0 and is_unsupported(name, word.square and self.source.is_mathematica):
                raise self.source.error(f"the function {name} is not supported", word.place)
            if self.closed:
                raise self.unknown_name(f"unknown function {name}", word.place)
            if word.place >= 0:
                self.doubt_product(name, "function")
                if is_special(name):
                    self.note(f"{name}(...) is an arbitrary function")
        nodes = word.arguments
        if nodes is None:
            model = self.model(name)
            if model is None or word.place < 0 or name in self.expanding:
                raise self.source.error(f"{name} is used both as a function and without arguments", word.place)
            nodes = model.arguments or ()
            self.note(f"{name} alone is {name}({', '.join(plain_name(node) or '' for node in nodes)})")
            self.expanding.add(name)
        arguments = tuple([self.tree(node) for node in nodes])
        self.expanding.discard(name)
        if not arguments:
            raise self.source.error(f"the function {name} has no argument", word.place)
        if self.functions.setdefault(name, len(arguments)) != len(arguments):
            raise self.source.error(f"{name} is used with different numbers of arguments", word.place)
        if word.primes and len(arguments) > 1:
            raise self.source.error("a prime needs a function of one variable", word.place, f"write {name}_x(x, ...)")
        orders = word.orders or (word.primes,) * len(arguments)
        self.check_order(sum(orders), word.place)
        result: Arbitrary | None = Arbitrary(name, arguments, orders)
        if subscript and result:
            by = split_into(subscript, [slot for slot in map(_variable, arguments) if slot])
            result = self.partial(result, by, word.place) if by else None
        if result is None:
            raise self.source.error(
                f"{subscript} does not name one argument of {name}", word.place, "use D[0](f)(a, b)"
            )
        return [result]


def _cuts(text: str) -> list[tuple[str, str]]:
    """Return the ways to part a word into a name and a subscript, longest name first. ``u_1x`` may be ``u_1`` by x."""
    cuts = []
    for index in range(len(text) - 1, 0, -1):
        if text[index] == "_" and index + 1 < len(text):
            rest = text[index + 1 :].lstrip("0123456789")
            if rest and rest[0] != "_" and len(rest) < len(text) - index - 1:
                cuts.append((text[: -len(rest)], rest.lstrip()))
            cuts.append((text[:index], text[index + 1 :]))
    return cuts
