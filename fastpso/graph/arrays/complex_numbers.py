"""Complex numbers as pairs of real nodes, with C's branch cuts and signed zeros."""

from typing import NamedTuple

from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_LARGEST_MULTIPLIED_POWER = 99  # as in NumPy


class Complex(NamedTuple):
    real: Node
    imag: Node


def add(a: Complex, b: Complex) -> Complex:
    return Complex(g.add(a.real, b.real), g.add(a.imag, b.imag))


def sub(a: Complex, b: Complex) -> Complex:
    return Complex(g.sub(a.real, b.real), g.sub(a.imag, b.imag))


def neg(a: Complex) -> Complex:
    return Complex(g.neg(a.real), g.neg(a.imag))


def conjugate(a: Complex) -> Complex:
    return Complex(a.real, g.neg(a.imag))


def mul(a: Complex, b: Complex) -> Complex:
    return Complex(
        g.sub(g.mul(a.real, b.real), g.mul(a.imag, b.imag)),
        g.add(g.mul(a.real, b.imag), g.mul(a.imag, b.real)),
    )


def select(test: Node, yes: Complex, no: Complex) -> Complex:
    return Complex(g.select(test, yes.real, no.real), g.select(test, yes.imag, no.imag))


def eq(a: Complex, b: Complex) -> Node:
    return g.and_(g.eq(a.real, b.real), g.eq(a.imag, b.imag))


def is_zero(a: Complex) -> Node:
    return g.and_(g.eq(a.real, 0), g.eq(a.imag, 0))


def is_finite(a: Complex) -> Node:
    return g.and_(g.is_finite(a.real), g.is_finite(a.imag))


def one() -> Complex:
    return Complex(g.literal(1), g.literal(0))


def div(a: Complex, b: Complex) -> Complex:
    """Smith's (1962) method, which scales by the divisor's larger part."""
    flat = g.le(g.absolute(b.imag), g.absolute(b.real))
    large, small = g.select(flat, b.real, b.imag), g.select(flat, b.imag, b.real)
    zero = g.and_(flat, g.eq(large, 0))
    ratio = g.select(zero, 0.0, g.div(small, large))
    scale = g.div(1.0, g.select(zero, 0.0, g.add(large, g.mul(small, ratio))))
    real, imag = g.mul(a.real, ratio), g.mul(a.imag, ratio)
    return Complex(
        g.mul(g.select(flat, g.add(a.real, imag), g.add(real, a.imag)), scale),
        g.mul(g.select(flat, g.sub(a.imag, real), g.sub(imag, a.real)), scale),
    )


def absolute(a: Complex) -> Node:
    return g.call("hypot", *a)


def angle(a: Complex) -> Node:
    return g.call("atan2", a.imag, a.real)


def _scaled(factor: Node, trig: Node) -> Node:
    """The product, except that an overflowed factor times zero is zero and not NaN."""
    return g.select(g.and_(g.eq(trig, 0), g.is_infinite(factor)), trig, g.mul(factor, trig))


def exp(a: Complex) -> Complex:
    size = g.literal(1) if a.real.value == 0 else g.call("exp", a.real)
    return Complex(g.mul(size, g.call("cos", a.imag)), _scaled(size, g.call("sin", a.imag)))


def log(a: Complex) -> Complex:
    return Complex(g.call("log", absolute(a)), angle(a))


def sqrt(a: Complex) -> Complex:
    large = g.call("sqrt", g.add(g.mul(0.5, g.absolute(a.real)), g.mul(0.5, absolute(a))))
    small = g.select(g.eq(large, 0), 0.0, g.div(g.absolute(a.imag), g.mul(2.0, large)))
    small = g.select(g.is_infinite(a.imag), large, small)
    left = g.lt(a.real, 0)
    imag = g.call("copysign", g.select(left, large, small), a.imag)
    return Complex(g.select(left, small, large), imag)


def power(a: Complex, b: Complex) -> Complex:
    fixed = b.real.value
    if b.imag.value == 0 and fixed and fixed.is_integer():
        if abs(fixed) <= _LARGEST_MULTIPLIED_POWER:
            product: Complex = g.repeated(mul, a, abs(int(fixed)))
            return product if fixed > 0 else div(one(), product)
    of_zero = g.select(g.lt(0, b.real), g.literal(0), float("nan"))
    general = select(is_zero(a), Complex(of_zero, of_zero), exp(mul(b, log(a))))
    return select(is_zero(b), one(), general)


def _turned(a: Complex) -> Complex:
    return Complex(g.neg(a.imag), a.real)


def _turned_back(a: Complex) -> Complex:
    return Complex(a.imag, g.neg(a.real))


def sinh(a: Complex) -> Complex:
    real = g.mul(g.call("sinh", a.real), g.call("cos", a.imag))
    return Complex(real, _scaled(g.call("cosh", a.real), g.call("sin", a.imag)))


def cosh(a: Complex) -> Complex:
    real = g.mul(g.call("cosh", a.real), g.call("cos", a.imag))
    return Complex(real, _scaled(g.call("sinh", a.real), g.call("sin", a.imag)))


def tanh(a: Complex) -> Complex:
    """The addition formula in tanh and tan, which cannot overflow."""
    tanh_x, tan_y = g.call("tanh", a.real), g.call("tan", a.imag)
    both = g.mul(tanh_x, tan_y)
    below = g.add(1.0, g.mul(both, both))
    sech = g.div(1.0, g.call("cosh", a.real))
    real = g.mul(tanh_x, g.add(1.0, g.mul(tan_y, tan_y)))
    return Complex(g.div(real, below), g.div(g.mul(g.mul(tan_y, sech), sech), below))


def sin(a: Complex) -> Complex:
    return _turned_back(sinh(_turned(a)))


def cos(a: Complex) -> Complex:
    return cosh(_turned(a))


def tan(a: Complex) -> Complex:
    return _turned_back(tanh(_turned(a)))


def _roots_beside_one(a: Complex) -> tuple[Complex, Complex]:
    """sqrt(1 - a) and sqrt(1 + a), from which Kahan (1987) builds the inverse functions."""
    below = Complex(g.sub(1.0, a.real), g.neg(a.imag))
    return sqrt(below), sqrt(Complex(g.add(1.0, a.real), a.imag))


def asin(a: Complex) -> Complex:
    below, above = _roots_beside_one(a)
    real = g.call("atan2", a.real, mul(below, above).real)
    return Complex(real, g.call("asinh", mul(conjugate(below), above).imag))


def acos(a: Complex) -> Complex:
    below, above = _roots_beside_one(a)
    real = g.mul(2.0, g.call("atan2", below.real, above.real))
    return Complex(real, g.call("asinh", mul(conjugate(above), below).imag))
