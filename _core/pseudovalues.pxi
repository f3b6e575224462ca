# The infinitesimal jackknife: each case's right-hand side, and the solves on one factorization.

def case_scores(
    const double[:, ::1] rows, const double[:, ::1] vectors, const Py_ssize_t[:, ::1] terms,
    const double[::1] centre,
):
    """(u'z)(v'z) - centre for each row z and each term (u, v): Gu et al. (2024), equation (24).

    `vectors` has one row for each variable, and one column for each vector of the list.
    """
    cdef Py_ssize_t n = rows.shape[0], k = terms.shape[0], m = vectors.shape[1], i, a
    scores = np.empty((n, k))
    cdef double[:, ::1] out = scores, projected = np.empty((n, m))
    with nogil:
        multiply(False, False, m, n, rows.shape[1], &vectors[0, 0], &rows[0, 0], &projected[0, 0])
        for i in range(n):
            for a in range(k):
                out[i, a] = projected[i, terms[a, 0]] * projected[i, terms[a, 1]] - centre[a]
    return scores


def solve_cholesky(const double[::1, :] factor, double[:, ::1] scores):
    """Replace each row of `scores` by the x of L L' x = row, for a lower triangular L."""
    with nogil:
        solve_factored(factor.shape[0], scores.shape[0], &factor[0, 0], &scores[0, 0])


def solve_spectral(
    const double[:, ::1] basis, const double[:, ::1] gains, const double[:, :, ::1] scores
):
    """x[n, j] = V diag(gains[j]) V' scores[n, j]: the first-order change of eigenvectors.

    The factorization is the eigendecomposition itself. `basis` holds V, one row for each variable.
    """
    cdef Py_ssize_t n = scores.shape[0], m = scores.shape[1], p = scores.shape[2], i, j, k
    cdef Py_ssize_t size = basis.shape[1]
    solved = np.empty((n, m, p))
    cdef double[:, :, ::1] out = solved, parts = np.empty((n, m, size))
    with nogil:
        multiply(False, False, size, n * m, p, &basis[0, 0], &scores[0, 0, 0], &parts[0, 0, 0])
        for i in range(n):
            for j in range(m):
                for k in range(size):
                    parts[i, j, k] *= gains[j, k]
        multiply(True, False, p, n * m, size, &basis[0, 0], &parts[0, 0, 0], &out[0, 0, 0])
    return solved


def add_columns(
    const double[:, :, ::1] columns, const double[:, ::1] growth, const double[:, ::1] loadings,
    double[:, :, ::1] out,
):
    """out[n, i, j] += columns[j, n, i] - growth[n, i] loadings[i, j] / 2."""
    cdef Py_ssize_t n, i, j
    with nogil:
        for n in range(out.shape[0]):
            for i in range(out.shape[1]):
                for j in range(out.shape[2]):
                    out[n, i, j] += columns[j, n, i] - 0.5 * growth[n, i] * loadings[i, j]
