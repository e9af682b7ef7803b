"""Which names in a system are its independent and dependent variables."""

from __future__ import annotations

import re
from collections.abc import Collection

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.input.survey import Survey
from sage_symmetry.formulas.input.syntax import Word, is_call, plain_name, ungrouped
from sage_symmetry.formulas.names import GREEK, LABELS, letters, split_into, variable_order

# A name, which may be numbered, and a subscript that starts with a letter.
_SUBSCRIPTED = re.compile(r"([^_]+_[0-9]+|[^_]+(?=_))[_ ]?([^\W\d_].*)")
_CARTESIAN = re.compile(r"[xyzt](?:_?[0-9]+)?")
_COORDINATES = frozenset(("theta", "phi", "varphi", "xi", "eta", "zeta", "tau"))
_USUAL_UNKNOWNS = frozenset("uvw")


def _parts(text: str) -> tuple[str, str]:
    """Return the name in a word, and the subscript that may be a derivative."""
    match = _SUBSCRIPTED.fullmatch(text) if "_" in text else None
    return (match[1], match[2]) if match else (text, "")


class Inference:
    """
    Finds the variables that are not given.

    The evidence is what is differentiated, and by what. Names that never have arguments are the surest unknowns.
    Functions such as ``V'(t)`` are unknowns only if they depend on all the variables, and are needed.
    """

    def __init__(
        self,
        survey: Survey,
        count: int,
        independent: tuple[str, ...] | None,
        dependent: tuple[str, ...] | None,
        declared: Collection[str],
    ) -> None:
        self.survey = survey
        self.count = count
        self.given_independent = independent
        self.given_dependent = dependent
        self.declared = declared
        self.notes: list[str] = []
        self.variables: set[str] = set(independent or ())
        self.unknowns: set[str] = set(dependent or ())
        # Of each name: its subscripts, the highest order of its derivatives, and its arguments if these are names.
        self.subscripts: dict[str, set[str]] = {}
        self.orders: dict[str, int] = {}
        self.arguments: dict[str, tuple[str, ...]] = {}
        self.functions: set[str] = set()
        # Variables that are written out, and so need no guess at where one ends.
        self.spelled = {name for node, _ in survey.derivatives for name in node.variables} | self.variables

    def run(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if self.given_dependent is None:
            self.from_labelled_operands()
        self.gather()
        self.from_subscripts()
        if self.given_dependent is None:
            self.from_operators()
            self.from_applications()
            self.separate()
        if self.given_independent is None:
            self.complete_variables()
        if self.given_dependent is None:
            self.from_compound_operands()
            self.from_count()
        if both := sorted(self.variables & self.unknowns):
            raise InputError(
                f"{both[0]} would be both an independent and a dependent variable: pass independent= and dependent=, "
                "and put * between factors"
            )
        if self.unknowns and not self.variables and self.is_primed():
            self.choose_variable()
        return (
            self.given_independent or tuple(sorted(self.variables, key=variable_order)),
            self.given_dependent or tuple(sorted(self.unknowns)),
        )

    def is_taken(self, name: str) -> bool:
        return name in self.declared or name in (self.given_independent or ())

    def parts(self, word: Word) -> tuple[str, str]:
        text = word.text
        if "_" not in text or word.orders is not None or text in self.unknowns or text in self.spelled:
            return text, ""
        if text in self.declared or known_function(text):
            return text, ""
        for name in self.given_dependent or ():
            if "_" in name and text.startswith(name + "_"):
                return name, text[len(name) + 1 :]
        name, subscript = _parts(text)
        if text in self.survey.bases and re.fullmatch("[xyzt]+e", subscript) and "e" not in self.spelled:
            return name, subscript[:-1]
        return (text, "") if subscript in LABELS and subscript not in self.spelled else (name, subscript)

    def split(self, subscript: str) -> tuple[str, ...]:
        return (self.spelled and split_into(subscript, self.spelled)) or letters(subscript)

    def differentiated(self, name: str, order: int) -> None:
        if order > self.orders.get(name, 0):
            self.orders[name] = order

    def from_labelled_operands(self) -> None:
        """The subscript in ``dC_A/dt`` is part of the name, if nothing shows that C is a function of A."""
        operands = [ungrouped(node.operand) for node, _ in self.survey.derivatives if node.variables]
        words = [operand for operand in operands if isinstance(operand, Word) and operand.orders is None]
        for word in words:
            stem, subscript = self.parts(word)
            if not subscript or " " in subscript or word.arguments is not None or stem in self.survey.bare:
                continue
            others = (self.parts(other) for other in self.survey.words)
            if not any(name == stem and self.is_derivative(self.split(by)) for name, by in others if by):
                self.unknowns.add(word.text)

    def gather(self) -> None:
        standing = {self.parts(word)[0] for word in self.survey.words if word.arguments is None}
        for word in self.survey.words:
            name, subscript = self.parts(word)
            if self.is_taken(name):
                continue
            if subscript:
                self.subscripts.setdefault(name, set()).add(subscript)
            self.differentiated(name, word.primes + sum(word.orders or ()))
            if word.arguments is None:
                continue
            names = tuple(plain_name(argument) or "" for argument in word.arguments)
            if all(names) and not any(_parts(entry)[1] for entry in names if entry not in self.spelled):
                self.arguments.setdefault(name, names)
            elif word.orders is not None or (is_call(word) and name not in standing):
                self.functions.add(name)
        self.functions -= self.arguments.keys()
        # In h_t = h(uv)_x the brackets are no arguments, or h_t would be zero.
        for name in standing & self.arguments.keys() & self.subscripts.keys():
            own = self.arguments[name]
            if len(own) == 1 and len(own[0]) > 1 and set(own[0]) <= standing:
                del self.arguments[name]
        if self.given_independent is None:
            self.spelled.update(name for names in self.arguments.values() for name in names if len(name) > 1)

    def from_subscripts(self) -> None:
        """``u_t`` shows that u is an unknown, and then ``u_a`` that a is a variable. ``c_p`` alone shows nothing."""
        split = {
            name: [self.split(subscript) for subscript in subscripts]
            for name, subscripts in self.subscripts.items()
            if name not in self.functions
        }
        for name, lists in split.items():
            own = self.arguments.get(name)
            self.differentiated(name, max(len(by) * (own is None or set(by) <= set(own)) for by in lists))
        split = {name: lists for name, lists in split.items() if name not in self.arguments}
        if self.given_dependent is not None:
            sure = self.unknowns & split.keys()
        elif self.given_independent is not None:
            sure = {name for name, lists in split.items() if any(self.variables.issuperset(by) for by in lists)}
        else:
            sure = {name for name, lists in split.items() if any(map(self.is_derivative, lists))}
            if not sure and not self.survey.derivatives and not any(word.primes for word in self.survey.words):
                sure = {name for name, lists in split.items() if not any(by[0] in split for by in lists)}
        while sure:
            self.unknowns |= sure
            if self.given_independent is None:
                self.variables.update(variable for name in sure for by in split[name] for variable in by)
            rest = () if self.given_dependent is not None else split.keys() - self.unknowns
            sure = {name for name in rest if any(self.variables.issuperset(by) for by in split[name])}

    def is_derivative(self, by: tuple[str, ...]) -> bool:
        if any(variable in self.subscripts for variable in by):
            return False
        usual = all(_CARTESIAN.fullmatch(name) or name in _COORDINATES or name in self.spelled for name in by)
        return usual or (len(by) > 1 and len(set(by)) == 1)

    def from_operators(self) -> None:
        """Take what has a prime, or is all that a ``diff`` acts on."""
        names = {self.parts(word)[0] for word in self.survey.words if word.primes}
        for node, words in self.survey.derivatives:
            order = len(node.variables) + node.primes + len(self.split(node.subscript))
            operand = ungrouped(node.operand)
            for word in words:
                name = self.parts(word)[0]
                if word is operand and (word.arguments is None or name in self.arguments):
                    names.add(name)
                if name in self.arguments:
                    self.differentiated(name, order + word.primes + sum(word.orders or ()))
        self.unknowns.update(
            name
            for name in names
            if not (self.is_taken(name) or name in self.arguments or name in self.functions or name in self.spelled)
        )

    def from_applications(self) -> None:
        candidates = {
            name: set(arguments)
            for name, arguments in self.arguments.items()
            if self.orders.get(name) and len(set(arguments)) == len(arguments)
        }
        candidates = {
            name: own
            for name, own in candidates.items()
            if own.isdisjoint(self.unknowns) and own.isdisjoint(candidates) and own.isdisjoint(self.declared)
        }
        if not candidates:
            return
        if self.given_independent is not None:
            full = [name for name, own in candidates.items() if own == self.variables]
        else:
            full = [
                name
                for name, own in candidates.items()
                if own >= self.variables and not any(own < other for other in candidates.values())
            ]
        usual = {name for name in full if name in _USUAL_UNKNOWNS or name == "y"}
        top = max((self.orders[name] for name in full), default=0)
        bare = bool(self.unknowns)
        self.unknowns |= usual
        if usual and len(self.unknowns) >= self.count and top > max(self.orders[name] for name in usual):
            raise InputError(f"cannot tell which of {', '.join(sorted(full))} are dependent: pass dependent=")
        for order in sorted({self.orders[name] for name in full}, reverse=True):
            if len(self.unknowns) < self.count or (order == top and not bare and not usual):
                self.unknowns.update(name for name in full if self.orders[name] == order)
        for name in sorted(candidates.keys() - self.unknowns):
            call = f"{name}({', '.join(self.arguments[name])})"
            if name in full or len(self.unknowns) < self.count:
                self.notes.append(f"{call} is an arbitrary function, not a dependent variable")

    def separate(self) -> None:
        """``uu_x`` and ``xy'`` are products, if u and y are unknowns anyway."""
        symbols = {self.parts(word)[0] for word in self.survey.words if word.place < 0}
        for name in sorted(self.unknowns):
            if len(name) < 2 or name in GREEK or name in self.arguments:
                continue
            if name in symbols:
                continue
            for cut in range(1, len(name)):
                front, last = name[:cut], name[cut:]
                unknown = last in self.unknowns or (last in self.survey.bare and last in _USUAL_UNKNOWNS)
                unknown |= last == "y" and last in self.survey.bare and self.is_primed()
                if unknown and (
                    len(front) == 1 or front in GREEK or split_into(front, {*self.unknowns, *self.variables, *"xt"})
                ):
                    self.unknowns.remove(name)
                    self.unknowns.add(last)
                    break

    def complete_variables(self) -> None:
        for name in self.unknowns & self.arguments.keys():
            if self.unknowns.isdisjoint(self.arguments[name]):
                self.variables.update(self.arguments[name])
        for node, _ in self.survey.derivatives:
            by = node.variables + self.split(node.subscript)
            self.variables.update(name for name in by if name not in self.unknowns)
            for name in node.variables:
                if node.place >= 0 and re.fullmatch("[xyzt]{2,}", name) and name not in self.unknowns:
                    raise InputError(f"{name} would be one variable: write {', '.join(name)}, or pass independent=")

    def free_names(self, words: list[Word]) -> set[str]:
        names = {word.text for word in words if word.arguments is None or not is_call(word)}
        names -= {*self.variables, *self.declared, *self.functions, *self.arguments, "e", "I", "pi"}
        return {name for name in names if not split_into(name, self.variables | self.unknowns)} - self.unknowns

    def from_compound_operands(self) -> None:
        """Something in ``(v^2/2)_x`` must vary."""
        for _, words in self.survey.derivatives:
            heads = {self.parts(word)[0] for word in words}
            known = self.unknowns | self.variables
            if any(
                name in self.unknowns or not self.unknowns.isdisjoint(split_into(name, known) or ()) for name in heads
            ):
                continue
            names = self.free_names(words)
            usual = names & (_USUAL_UNKNOWNS | {"y"})
            varies = not heads.isdisjoint(self.variables or "xt")
            if not usual and varies and len(self.unknowns) >= self.count:
                self.notes += [f"{name} is a parameter, not a dependent variable" for name in sorted(names)]
                continue
            if varies and not self.variables and len(names) > 1:
                names -= {"x", "t"}
            if len(names) > 1 and not usual:
                raise InputError(f"cannot tell which of {', '.join(sorted(names))} are dependent: pass dependent=")
            for name in sorted(usual or names):
                self.unknowns.add(name)
                if not usual or len(self.unknowns) > self.count:
                    self.notes.append(f"{name} is a dependent variable")

    def from_count(self) -> None:
        """With too few unknowns for the equations, u, v and w are unknowns even if they are not differentiated."""
        for name in sorted(_USUAL_UNKNOWNS - self.unknowns - self.variables):
            own = self.arguments.get(name)
            occurs = set(own) == self.variables if own else name in self.survey.bare
            if not occurs or not self.unknowns or name in self.declared or name in self.functions:
                continue
            if len(self.unknowns) < self.count:
                self.unknowns.add(name)
                self.notes.append(f"{name} is a dependent variable")
            elif not self.orders.get(name):
                self.notes.append(
                    f"{name} is {'an arbitrary function' if own else 'a parameter'}, not a dependent variable"
                )
        if len(self.unknowns) > self.count and "D" in self.unknowns and "D" not in self.survey.bare:
            name = "D_" + min(self.subscripts.get("D", "x"))
            advice = "list it in parameters=, or D in dependent=, or write diff(u, x)"
            raise InputError(f"cannot tell whether {name} is a constant, a derivative of D or an operator: {advice}")
        if len(self.unknowns) > self.count:
            self.notes.append(f"more dependent variables ({', '.join(sorted(self.unknowns))}) than equations")

    def is_primed(self) -> bool:
        return any(word.primes for word in self.survey.words) or any(node.primes for node, _ in self.survey.derivatives)

    def choose_variable(self) -> None:
        """Primes do not say by what they differentiate."""
        free = [name for name in "xt" if name not in self.unknowns and name not in self.declared]
        occurring: set[str] = set()
        for word in self.survey.words:
            if not self.is_taken(word.text):
                stem = word.text.removesuffix("e") or "e"
                occurring.update(split_into(stem, {*free, *self.unknowns}) or ())
        options = [name for name in free if name in occurring]
        if not options:
            # As in y'' + p(s)*y.
            options = sorted({name for names in self.arguments.values() for name in names} - self.unknowns)
            options = [name for name in options if name not in self.declared]
        options = options or free[:1]
        if len(options) != 1:
            choice = f"whether the primes mean {' or '.join(options)}" if options else "what the primes mean"
            raise InputError(f"cannot tell {choice}: pass independent=")
        self.variables.add(options[0])
        self.notes.append(f"primes are derivatives by {options[0]}")
