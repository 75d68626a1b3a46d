"""Erasure decoders for any linear code over a prime field or GF(256). See docs/decoders.md."""

from storage.algebra.field import finite_field
from storage.decoders.checks import ParityCheck
from storage.decoders.decoder import Decoder, Schedule
from storage.decoders.elimination import MaximumLikelihood, SubmatrixInversion
from storage.decoders.expansion import expand, least_cover, matrix_bounds
from storage.decoders.patterns import count_failures
from storage.decoders.peeling import AGD, IED, TSAGD
from storage.decoders.standard import modified

__all__ = [
    "AGD",
    "IED",
    "TSAGD",
    "Decoder",
    "MaximumLikelihood",
    "ParityCheck",
    "Schedule",
    "SubmatrixInversion",
    "count_failures",
    "expand",
    "finite_field",
    "least_cover",
    "matrix_bounds",
    "modified",
]
