"""Finite fields, matrices and polynomials, for building codes and plans; never for user bytes."""
