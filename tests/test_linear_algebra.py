"""The kernel's linear algebra against Sage's matrices."""

import os
import random

from sage.all import QQ, matrix, vector

from sage_symmetry.kernel.linear_algebra import Arithmetic, SageField, null_space


def test_random_matrices():
    source = random.Random(0)
    dense = Arithmetic(QQ, lambda entry: entry, lambda entry: not entry, lambda entry: entry.height())
    for _ in range(int(200 * float(os.environ.get("PROPERTY_SCALE", 1)))):
        n = source.randint(1, 4)
        rows = [[QQ(source.choice([0, 0, 1, 2, -3])) for _ in range(n)] for _ in range(n)]
        expected = matrix(rows)
        assert dense.determinant(rows) == expected.det()
        inverse = ([list(row) for row in ~expected], expected.det()) if expected.det() else None
        assert dense.inverse(rows) == inverse
        basis = dense.null_space(rows, n)
        assert len(basis) == n - expected.rank()
        assert not any(expected * vector(member) for member in basis)
        sparse = null_space(SageField(QQ), [column.dict() for column in expected.columns()])
        assert sparse == [vector(member).dict() for member in basis]
