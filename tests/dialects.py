"""Printers of a random formula, for each spelling that the manual accepts."""

import random
from typing import ClassVar

from random_formulas import AXES, FUNCTIONS, ONE, parameters_of

#: How tightly a printed formula holds together. A `QUOTIENT` cannot be followed by a factor.
SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(5)


class Plain:
    """Prints the manual's own notation. Each method returns a text, and how tightly it holds."""

    times: ClassVar = ["*"]
    over, caret, equals = "/", "^", " = "
    names: ClassVar = {}

    def __init__(self, equation, seed):
        self.equation, self.pick = equation, random.Random(seed).choice
        self.axes = AXES[: equation.ndim]
        self.sign = self.pick(self.times)

    def text(self):
        return self.system([self.row(self.at(a), self.at(b)) for a, b in self.equation.sides])

    def row(self, left, right):
        return left + self.equals + right

    def system(self, rows):
        return self.pick(["; ", "\n"]).join(rows)

    def at(self, e, least=SUM):
        text, level = getattr(self, e[0])(*e[1:])
        return text if level >= least else self.bracket(text)

    def bracket(self, text):
        return f"({text})"

    def name(self, name):
        return self.pick(self.names.get(name, [name]))

    def number(self, n):
        return str(n), ATOM

    def I(self):  # noqa: E743
        return self.name("I"), ATOM

    def pi(self):
        return self.name("pi"), ATOM

    def parameter(self, name):
        return self.name(name), ATOM

    unknown = coordinate = parameter

    def add(self, a, b):
        return f"{self.at(a)} + {self.at(b)}", SUM

    def sub(self, a, b):
        return f"{self.at(a)} - {self.at(b, QUOTIENT)}", SUM

    def mul(self, a, b):
        left, right = self.at(a, PRODUCT), self.at(b, PRODUCT)
        if self.sign.strip("\\, "):
            return left + self.sign + right, PRODUCT
        if right[0].isdigit():
            right = self.bracket(right)
        is_one_word = len(left) == 1 and left in "23buvw" and right[0] in "uvw"
        return left + ("" if is_one_word else self.sign) + right, PRODUCT

    def div(self, a, b):
        return self.at(a, QUOTIENT if a[0] == "div" else PRODUCT) + self.over + self.at(
            b, POWER
        ), QUOTIENT

    def pow(self, a, n):
        return self.at(a, ATOM) + self.caret + self.at(n, ATOM), POWER

    def root(self, n, a):
        return self.call("sqrt", a) if n == 2 else self.pow(a, ("div", ONE, ("number", n)))

    def call(self, name, a):
        return f"{self.name(name)}({self.at(a)})", ATOM

    def d(self, axes, a):
        nested = self.at(a)
        for axis in dict.fromkeys(axes):
            nested = f"d{axis}({nested}, {axes.count(axis)})"
        return self.pick([nested, f"{self.at(a, ATOM)}_{axes}"]), ATOM

    def lap(self, n, a):
        return "lap(" * n + self.at(a) + ")" * n, ATOM

    def helmholtz(self, _, a):
        return self.sub(a, ("d", "xx", a))

    def smoothed(self, _, a):
        return f"op(1/(1 + k^2), {self.at(a)})", ATOM


class Stated(Plain):
    """States the parameters' values in the text."""

    def system(self, rows):
        values = [f"{name} = {v}" for name, v in parameters_of(self.equation.sides).items()]
        return self.pick(["; ", "\n", ", "]).join(self.pick([rows + values, values + rows]))


class Unicode(Plain):
    times: ClassVar = ["·", " ", " ", " × "]
    names: ClassVar = {"mu": ["μ", "µ", "𝜇"], "alpha": ["α"], "psi": ["ψ"], "phi": ["φ", "ϕ"]}
    names |= {"pi": ["π"], "g1": ["g₁"], "I": ["I", "i", "ⅈ"], "real": ["Re", "ℜ"]}
    RAISED = str.maketrans("1234p+-/", "¹²³⁴ᵖ⁺⁻ᐟ", " ")

    def text(self):
        return super().text().replace("-", self.pick("−–-"))

    def raised(self, n):
        return "" if n == 1 else str(n).translate(self.RAISED)

    def pow(self, a, n):
        exponent = self.raised(Plain(self.equation, 0).at(n))
        if a[:2] == ("call", "cos"):
            return f"cos{exponent}({self.at(a[2])})", POWER
        return self.at(a, ATOM) + exponent, POWER

    def root(self, n, a):
        return (f"√({self.at(a)})", QUOTIENT) if n == 2 else super().root(n, a)

    def call(self, name, a):
        inner = self.at(a)
        if name == "abs" and "|" not in inner:
            return f"|{inner}|", ATOM
        if name == "conj" and a[0] == "unknown":
            return inner + self.pick(["^*", "\N{COMBINING MACRON}"]), POWER
        return (f"e^({inner})", POWER) if name == "exp" else super().call(name, a)

    def d(self, axes, a):
        f, d, order = self.at(a, ATOM), self.pick("d∂"), self.raised(len(axes))
        runs = [(axis, self.raised(axes.count(axis))) for axis in dict.fromkeys(axes)]
        below = self.pick(["".join(d + a + n for a, n in runs), "".join(d + a for a in axes)])
        options = [f"{d}{order}{f}/{below}", f"{d}{order}/{below} {f}", f"∂{order}_{axes} {f}"]
        options += ["".join(f"∂_{a}{n}" for a, n in runs) + f" {f}"]
        options = [(text, QUOTIENT) for text in options]
        if not axes.strip("xyt"):
            options += [(f + axes.translate(str.maketrans("xyt", "ₓᵧₜ")), ATOM)]
        if self.axes == "x":
            options += [(f + self.pick(["′" * len(axes), "′″‴⁗"[len(axes) - 1]]), ATOM)]
        return self.pick(options)

    def lap(self, n, a):
        operator = self.pick(["Δ" + self.raised(n), "∇" + self.raised(2 * n), "∆" * n])
        return operator + self.at(a, ATOM), QUOTIENT

    def helmholtz(self, _, a):
        return f"(1 - {self.pick(['∂ₓ²', 'd²/dx²', '∂ₓ∂ₓ'])}){self.at(a, ATOM)}", QUOTIENT

    def smoothed(self, _, a):
        return f"(1 - Δ)⁻¹{self.at(a, ATOM)}", QUOTIENT


class Latex(Plain):
    times: ClassVar = [" ", " ", r"\,", r" \cdot ", r" \times "]
    names: ClassVar = {name: ["\\" + name + " "] for name in ("mu", "alpha", "psi", "phi", "pi")}
    names |= {name: ["\\" + name] for name in ("sin", "cos", "tanh", "exp", "arctan")}
    names |= {"I": ["i", r"\mathrm{i}", r"{\rm i}"], "real": [r"\Re", r"\operatorname{Re}"]}
    names |= {"sech": [r"\operatorname{sech}", r"\mathrm{sech}", r"{\rm sech}", r"\text{sech}"]}

    def row(self, left, right):
        equals = self.pick([" = ", " &= ", " & = & ", "\n = "])
        return left + equals + right + self.pick(["", ",", r" \,.", r" \label{eq:u_1}"])

    def system(self, rows):
        name = self.pick(["align", "eqnarray*", "cases", "gather"])
        body = " \\\\\n".join(rows)
        options = [f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"]
        options += ["\n".join(f"$$ {row} $$" for row in rows)]
        options += [" ".join(rf"\[{row}\]" for row in rows)]
        return self.pick(options)

    def bracket(self, text):
        pairs = [("(", ")"), (r"\left(", r"\right)"), (r"\bigl(", r"\bigr)")]
        left, right = self.pick([*pairs, (r"\left[", r"\right]"), (r"\left\{", r"\right\}")])
        return left + text + right

    def fraction(self, top, bottom):
        command = self.pick([r"\frac", r"\dfrac", r"\tfrac", r"\over"])
        if command == r"\over":
            return rf"{{{top} \over {bottom}}}"
        if len(top) == len(bottom) == 1:
            return f"{command} {top}{bottom}"
        return f"{command}{{{top}}}{{{bottom}}}"

    def div(self, a, b):
        return self.fraction(self.at(a), self.at(b)), POWER

    def pow(self, a, n):
        exponent = self.at(n)
        exponent = self.pick([f"^{{{exponent}}}", f"^{exponent}"][: 1 + (len(exponent) == 1)])
        if a[:2] == ("call", "cos"):
            return rf"\cos{exponent}({self.at(a[2])})", POWER
        return self.at(a, ATOM) + exponent, POWER

    def root(self, n, a):
        return rf"\sqrt{f'[{n}]' * (n > 2)}{{{self.at(a)}}}", ATOM

    def call(self, name, a):
        inner = self.at(a)
        if name == "abs" and ("|" in inner or "vert" in inner):
            return rf"\operatorname{{abs}}({inner})", ATOM
        if name == "abs":
            forms = ["|{}|", r"\left|{}\right|", r"\lvert {}\rvert ", r"\vert {}\vert "]
            return self.pick(forms).format(inner), ATOM
        if name == "conj":
            forms = [rf"\overline{{{inner}}}", self.at(a, ATOM) + self.pick(["^*", r"^{\ast}"])]
            return self.pick(forms + [rf"\bar {inner}"] * (a[0] == "unknown")), POWER
        if name == "exp" and self.pick([True, False]):
            return self.pick(["e", r"\mathrm{e}"]) + f"^{{{inner}}}", POWER
        return self.name(name) + self.pick([self.bracket(inner), f"{{({inner})}}"]), ATOM

    def d(self, axes, a):
        def raised(n):
            return self.pick([f"^{n}", f"^{{{n}}}"]) if n > 1 else ""

        f = self.at(a, ATOM)
        d = self.pick([r"\partial ", "d", r"\mathrm{d}", r"{\rm d}"])
        top = d + raised(len(axes))
        runs = [(axis, raised(axes.count(axis))) for axis in dict.fromkeys(axes)]
        below = self.pick([" ", r"\,"]).join(d + axis + n for axis, n in runs)
        options = [(self.fraction(f"{top} {self.pick([f, self.at(a, PRODUCT)])}", below), POWER)]
        options += [(f"{self.fraction(top, below)} {f}", QUOTIENT)]
        options += [("".join(rf"\partial_{axis}{n}" for axis, n in runs) + f" {f}", QUOTIENT)]
        options += [(rf"\partial_{{{axes}}} {f}", QUOTIENT)]
        options += [(f"{f}_{{{self.pick(['', ' ']).join(axes)}}}", ATOM)]
        if self.axes == "x":
            options += [(f + "^{" + r"\prime" * len(axes) + "}", ATOM)]
        return self.pick(options)

    def lap(self, n, a):
        forms = [rf"\nabla^{2 * n}", r"\Delta" + "^{2}" * (n - 1)]
        return f"{self.pick(forms)} {self.at(a, ATOM)}", QUOTIENT

    def helmholtz(self, _, a):
        second = self.pick([r"\partial_x^2", r"\partial^2_{x}", r"\frac{d^2}{dx^2}"])
        return self.bracket(f"1 - {second}") + self.at(a, ATOM), QUOTIENT

    def smoothed(self, _, a):
        return self.bracket(r"1 - \Delta") + "^{-1}" + self.at(a, ATOM), QUOTIENT


class WithArguments(Plain):
    """A program in which an unknown is a function, and a Laplacian is written out."""

    def unknown(self, name):
        return f"{name}({', '.join(self.axes)})", ATOM

    def lap(self, n, a):
        a = a if n == 1 else ("lap", n - 1, a)
        return " + ".join(self.at(("d", axis * 2, a)) for axis in self.axes), SUM


class Matlab(WithArguments):
    times: ClassVar = [".*", " .* ", "*"]
    over, caret, equals = "./", ".^", " == "
    names: ClassVar = {"I": ["1i", "1j"], "arctan": ["atan"]}

    def unknown(self, name):
        return name, ATOM

    def system(self, rows):
        return "; % the next one\n".join(row.replace(" + ", " + ...\n", 1) for row in rows) + ";"

    def d(self, axes, a):
        if len(set(axes)) == 1:
            return f"diff({self.at(a)}, {axes[0]}, {len(axes)})", ATOM
        return f"diff({self.at(a)}, {', '.join(axes)})", ATOM


class Maple(WithArguments):
    names: ClassVar = {"pi": ["Pi"], "conj": ["conjugate"], "real": ["Re"]}

    def d(self, axes, a):
        runs = [f"{axis}${axes.count(axis)}" for axis in dict.fromkeys(axes)]
        return f"diff({self.at(a)}, {', '.join(self.pick([runs, axes]))})", ATOM


class Sympy(WithArguments):
    caret = "**"
    names: ClassVar = {"abs": ["Abs"], "conj": ["conjugate"], "real": ["re"], "arctan": ["atan"]}

    def row(self, left, right):
        return self.pick([f"Eq({left}, {right})", f"{left} - ({right})"])

    def d(self, axes, a):
        runs = ", ".join(f"({axis}, {axes.count(axis)})" for axis in dict.fromkeys(axes))
        options = [f"Derivative({self.at(a)}, {runs})"]
        return self.pick([*options, f"{self.at(a, ATOM)}.diff({', '.join(axes)})"]), ATOM


class Mathematica(Plain):
    times: ClassVar = [" ", "*"]
    equals = " == "
    names: ClassVar = {name: [rf"\[{name.title()}]"] for name in ("mu", "alpha", "psi", "phi")}
    names |= {name: [name.title()] for name in ("pi", "sqrt", *FUNCTIONS)}
    names |= {"arctan": ["ArcTan"], "conj": ["Conjugate"], "real": ["Re"]}

    def system(self, rows):
        return self.pick([f"{{{', '.join(rows)}}}", " && ".join(rows)])

    def unknown(self, name, primes=""):
        return f"{self.name(name)}{primes}[{', '.join(self.axes)}]", ATOM

    def call(self, name, a):
        if name == "exp" and self.pick([True, False]):
            return f"E^({self.at(a)})", POWER
        return f"{self.name(name)}[{self.at(a)}]", ATOM

    def d(self, axes, a):
        runs = [f"{{{axis}, {axes.count(axis)}}}" for axis in dict.fromkeys(axes)]
        options = [f"D[{self.at(a)}, {', '.join(self.pick([runs, axes]))}]"]
        if a[0] == "unknown":
            orders = [axes.count(axis) for axis in self.axes]
            options += [f"Derivative{orders}[{self.name(a[1])}][{', '.join(self.axes)}]"]
            options += [self.unknown(a[1], "'" * len(axes))[0]] * (self.axes == "x")
        return self.pick(options), ATOM

    def lap(self, n, a):
        inner = self.at(a if n == 1 else ("lap", n - 1, a))
        return f"Laplacian[{inner}, {{{', '.join(self.axes)}}}]", ATOM


DIALECTS = [Plain, Stated, Unicode, Latex, Matlab, Maple, Sympy, Mathematica]
