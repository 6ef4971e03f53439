"""This module draws random numbers for all lanes at once, from the generator xoroshiro128+ (Blackman and Vigna, 2021).

A lane's state is two words, which SplitMix64 (Steele, Lea and Flood, 2014) makes from its key.
A logarithm or a sine from a library would take the lanes one at a time, so both are series here.
"""

import math

import numpy as np

from epifit.mechanistic.engine.stochastic.lanes import (
    Floats,
    Rows,
    Words,
    as_short_floats,
    bits_of,
    fabs,
    inlined,
    low_half,
    short_bits_of,
    sqrt,
    widened,
    with_bits,
    with_short_bits,
)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FACTORS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = 30, 27, 31
_FIRST_TURN, _SHIFT, _SECOND_TURN = 24, 16, 37

_WORD, _HALF_WORD, _MANTISSA_BITS = 64, 32, 52
_LOW_HALF, _BITS_OF_ONE = 2**_HALF_WORD - 1, np.float64(1).view(np.uint64)
_SIGNED_BITS, _SHORT_MANTISSA_BITS, _SHORT_EXPONENT_BIAS = 31, 23, 127
_SHORT_MANTISSA, _SHORT_BITS_OF_ONE = 2**_SHORT_MANTISSA_BITS - 1, np.float32(1).view(np.uint32)
_JUST_UNDER_ONE = 1 - 2.0 ** -(_HALF_WORD + 1)
_ROOT_TWO, _LOG_TWO = math.sqrt(2), math.log(2)


@inlined
def _scrambled(count: Words) -> Words:
    word = (count ^ (count >> _SHIFTS[0])) * _FACTORS[0]
    word = (word ^ (word >> _SHIFTS[1])) * _FACTORS[1]
    return word ^ (word >> _SHIFTS[2])


@inlined
def _turned(word: Words, bits: int) -> Words:
    return (word << bits) | (word >> (_WORD - bits))


@inlined
def start_stream(w: Rows, row: int, keys: Words, number: int) -> None:
    """Start that one of the keys' streams. The state is that row and the next."""
    key = keys + np.uint64(2 * number) * _GOLDEN
    w[row] = with_bits(_scrambled(key))
    w[row + 1] = with_bits(_scrambled(key + _GOLDEN))


@inlined
def next_word(w: Rows, row: int) -> Words:
    """Give 64 random bits."""
    first, second = bits_of(w[row]), bits_of(w[row + 1])
    mixed = first ^ second
    w[row] = with_bits(_turned(first, _FIRST_TURN) ^ mixed ^ (mixed << _SHIFT))
    w[row + 1] = with_bits(_turned(mixed, _SECOND_TURN))
    return first + second


@inlined
def uniform(word: Words) -> Floats:
    """Draw a number strictly between 0 and 1, from the word's low half."""
    mantissa = (word & _LOW_HALF) << (_MANTISSA_BITS - _HALF_WORD)
    return with_bits(mantissa | _BITS_OF_ONE) - _JUST_UNDER_ONE


@inlined
def exponential(word: Words) -> Floats:
    """Draw −log u, from the word's high half, in short floats and so to within 3e-7.

    With u = m 2ᵉ, log(m / √2) is the series of 2 artanh s.
    """
    bits = short_bits_of(as_short_floats(low_half(word >> (_WORD - _SIGNED_BITS))) + 1 / 2)
    e = as_short_floats(bits >> _SHORT_MANTISSA_BITS) - (_SHORT_EXPONENT_BIAS + _SIGNED_BITS)
    m = with_short_bits((bits & _SHORT_MANTISSA) | _SHORT_BITS_OF_ONE)
    s = (m - _ROOT_TWO) / (m + _ROOT_TWO)
    q = s * s
    twice_artanh = s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))
    return fabs(widened((e + 1 / 2) * _LOG_TWO + twice_artanh))


@inlined
def normal(word: Words) -> Floats:
    """Draw a normal number by Box and Muller's method, with the sine's Taylor series, to within 4e-6."""
    angle = math.pi * (uniform(word) - 1 / 2)
    q = angle * angle
    sine = angle * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880)))))
    return sqrt(2 * exponential(word)) * sine
