# BLAS, LAPACK and small dense algebra. No other file names a Fortran routine.
#
# A matrix is held column by column: x[j] is column j, which is the order that LAPACK reads.

from scipy.linalg.cython_blas cimport dgemm, dsyrk
from scipy.linalg.cython_lapack cimport dposv, dpotrs, dpstrf, dsyevd

cdef extern from "vector.h" nogil:
    double rw_dot(const double *x, const double *y, Py_ssize_t n)
    void rw_axpy(double a, const double *x, double *y, Py_ssize_t n)
    void rw_product(const double *a, const double *b, double *out, Py_ssize_t p, Py_ssize_t q)
    void rw_inner(const double *a, const double *b, double *out, Py_ssize_t p, Py_ssize_t q)


cdef int allow_interrupt() except -1 nogil:
    """Let Ctrl-C through. It takes the GIL, so call it only between large pieces of work."""
    with gil:
        return PyErr_CheckSignals()


cdef inline void copy(const double[:, ::1] source, double[:, ::1] target) noexcept nogil:
    """Several times faster, for a small matrix, than assigning a slice."""
    memcpy(&target[0, 0], &source[0, 0], source.shape[0] * source.shape[1] * sizeof(double))


cdef void multiply(
    bint transpose_a, bint transpose_b, int m, int n, int k,
    const double *a, const double *b, double *out,
) noexcept nogil:
    """out = op(a) op(b), of m rows and n columns, with inner size k."""
    cdef char op_a = c'T' if transpose_a else c'N'
    cdef char op_b = c'T' if transpose_b else c'N'
    cdef int lda = k if transpose_a else m
    cdef int ldb = n if transpose_b else k
    cdef double one = 1.0, zero = 0.0
    dgemm(&op_a, &op_b, &m, &n, &k, &one, <double *>a, &lda, <double *>b, &ldb, &zero, out, &m)


cdef void multiply_onto(
    int m, int n, int k, const double *a, const double *b, double *out
) noexcept nogil:
    """out += a b', of m rows and n columns, with inner size k."""
    cdef char plain = c'N', transposed = c'T'
    cdef double one = 1.0
    dgemm(&plain, &transposed, &m, &n, &k, &one, <double *>a, &m, <double *>b, &n, &one, out, &m)


cdef void add_products(int n, int k, const double *a, double *out) noexcept nogil:
    """Add a a' to the lower triangle of `out`, for a of n rows and k columns."""
    cdef char lower = c'L', plain = c'N'
    cdef double one = 1.0
    dsyrk(&lower, &plain, &n, &k, &one, <double *>a, &n, &one, out, &n)


cdef bint solve_definite(int n, double *matrix, double *rhs) noexcept nogil:
    """Solve in place, leaving the lower Cholesky factor. False unless positive definite."""
    cdef char lower = c'L'
    cdef int one = 1, info = 0
    dposv(&lower, &n, &one, matrix, &n, rhs, &n, &info)
    return info == 0


cdef void solve_factored(int n, int n_rhs, const double *factor, double *rhs) noexcept nogil:
    """Solve in place, given the lower Cholesky factor."""
    cdef char lower = c'L'
    cdef int info = 0  # Nonzero only for an illegal size.
    dpotrs(&lower, &n, &n_rhs, <double *>factor, &n, rhs, &n, &info)


def factor_pivoted(double[:, ::1] matrix):
    """Cholesky's factor of a semidefinite matrix, in place. Return the pivots and the rank.

    Row k < rank then holds, from place k on, the k-th column of the factor in pivoted order.
    """
    cdef char lower = c'L'
    cdef int n = matrix.shape[0], rank = 0, info = 0  # Nonzero only to say that rank < n.
    cdef double tolerance = -1.0
    pivots = np.empty(n, dtype=np.intc)
    cdef int[::1] order = pivots
    cdef double[::1] work = np.empty(2 * n)
    with nogil:
        dpstrf(&lower, &n, &matrix[0, 0], &n, &order[0], &rank, &tolerance, &work[0], &info)
    return pivots - 1, rank


cdef class Spectrum:
    """A symmetric matrix, its eigenvalues in ascending order, and the space to find them."""

    cdef double[:, ::1] vectors
    cdef double[::1] values, work
    cdef int[::1] int_work

    def __cinit__(self, Py_ssize_t n):
        self.vectors = np.empty((n, n))
        self.values = np.empty(n)
        self.work = np.empty(1 + 70 * n + 2 * n * n)
        self.int_work = np.empty(3 + 5 * n, dtype=np.intc)

    cdef bint decompose(self) noexcept nogil:
        """Replace the matrix in `vectors` by its eigenvectors. False if LAPACK gives up."""
        cdef char job = c'V', lower = c'L'
        cdef int n = self.values.shape[0], info = 0
        cdef int n_work = self.work.shape[0], n_int_work = self.int_work.shape[0]
        dsyevd(
            &job, &lower, &n, &self.vectors[0, 0], &n, &self.values[0],
            &self.work[0], &n_work, &self.int_work[0], &n_int_work, &info,
        )
        return info == 0


cdef double invert(double[:, ::1] matrix, double[:, ::1] inverse) noexcept nogil:
    """Invert a small matrix by Gauss-Jordan elimination, destroying it. Return its determinant.

    At the order of a rotation matrix this is several times faster than two LAPACK calls.
    """
    cdef Py_ssize_t n = matrix.shape[0], i, j, k, pivot
    cdef double determinant = 1.0, factor
    for i in range(n):
        for j in range(n):
            inverse[i, j] = i == j
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if fabs(matrix[i, k]) > fabs(matrix[pivot, k]):
                pivot = i
        if matrix[pivot, k] == 0.0:
            return 0.0
        if pivot != k:
            determinant = -determinant
            for j in range(n):
                matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
                inverse[k, j], inverse[pivot, j] = inverse[pivot, j], inverse[k, j]
        determinant *= matrix[k, k]
        factor = 1.0 / matrix[k, k]
        for j in range(n):
            matrix[k, j] *= factor
            inverse[k, j] *= factor
        for i in range(n):
            if i != k:
                factor = -matrix[i, k]
                rw_axpy(factor, &matrix[k, 0], &matrix[i, 0], n)
                rw_axpy(factor, &inverse[k, 0], &inverse[i, 0], n)
    return determinant
