"""SciPy's BLAS and LAPACK, callable from kernels on the upper triangle of C-ordered matrices.

Numba's own `np.linalg` copies its arguments and has no symmetric update or triangular solve.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from bbu_solver.kernels.compiler import inner
from bbu_solver.support.arrays import Complexes, Floats


def _fortran(module: str, name: str) -> Any:
    """Bind a routine by symbol, as an address would keep Numba from caching its callers.

    Every argument goes by reference: arrays as their data, real and complex numbers in double
    precision, and integers (letters too, by their code) as 32 bits. The result is the last argument
    after the call: LAPACK's `info`.
    """
    symbol = f"bbu_solver_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.{module}", name))

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        pointers = []
        values = cgutils.unpack_tuple(builder, packed[0])
        for kind, value in zip(signature.args[0], values, strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:
                wanted = types.int32 if isinstance(kind, types.Integer) else kind
                scalar = context.cast(builder, value, kind, wanted)
                pointers.append(cgutils.alloca_once_value(builder, scalar))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        routine = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        builder.call(routine, [builder.bitcast(p, cgutils.voidptr_t) for p in pointers])
        return builder.load(pointers[-1])

    return intrinsic(lambda _, arguments: (types.int32(arguments), generate))


_syrk = _fortran("cython_blas", "dsyrk")
_trsm = _fortran("cython_blas", "dtrsm")
_trsv = _fortran("cython_blas", "dtrsv")
_potrf = _fortran("cython_lapack", "dpotrf")
_herk = _fortran("cython_blas", "zherk")
_gemm = _fortran("cython_blas", "zgemm")
_posv = _fortran("cython_lapack", "zposv")

# Fortran sees each matrix transposed, so its lower triangle is our upper one.
_N, _T, _C, _L, _R = b"NTCLR"


@inner
def add_gram(matrix: Floats, rows: Floats, sign: float) -> None:
    """Add sign · rowsᵀ rows to the upper triangle of `matrix`."""
    size = len(matrix)
    _syrk((_L, _N, size, len(rows), sign, rows, size, 1.0, matrix, size))


@inner
def cholesky(matrix: Floats, size: int) -> bool:
    """Overwrite the leading block UᵀU with U, and return whether it is positive definite."""
    return bool(_potrf((_L, size, matrix, len(matrix), 0)) == 0)


@inner
def solve(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with (UᵀU)⁻¹ vector, where U is the Cholesky factor."""
    _trsv((_L, _N, _N, size, factor, len(factor), vector, 1))
    _trsv((_L, _T, _N, size, factor, len(factor), vector, 1))


@inner
def whiten(factor: Floats, rows: Floats) -> None:
    """Overwrite `rows` with U⁻ᵀ rows, where U is the Cholesky factor."""
    size, width = rows.shape
    _trsm((_R, _L, _T, _N, width, size, 1.0, factor, len(factor), rows, width))


@inner
def solve_loaded_gram(rows: Complexes, load: float, scratch: Complexes, vectors: Complexes) -> None:
    """Overwrite each of `vectors` with (load·I + Σ r rᴴ)⁻¹ times it, where r runs over `rows`.

    They stay as they are if the load is lost in rounding.
    """
    size = len(scratch)
    _herk((_L, _N, size, len(rows), 1.0, rows, size, 0.0, scratch, size))
    for i in range(size):
        scratch[i, i] += load
    _posv((_L, size, len(vectors), scratch, size, vectors, size, 0))


@inner
def inner_products(left: Complexes, right: Complexes, products: Complexes) -> None:
    """Fill the leading block of `products` with right[j]ᴴ left[i], at [i, j]."""
    size, stride = left.shape[1], products.shape[1]
    _gemm(
        (_C, _N, len(right), len(left), size, 1 + 0j, right, size, left, size, 0j, products, stride)
    )
