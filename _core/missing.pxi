# Moments of rows with missing values (NaN): the E step, the normal likelihood's scores and
# information, and each case's influence on pairwise correlations.
#
# A "packed" vector holds the lower triangle, row by row, of a symmetric matrix of order p + 1
# whose last row belongs to the means.


cdef inline Py_ssize_t packed_index(Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return a * (a + 1) // 2 + b if a >= b else b * (b + 1) // 2 + a


cdef double invert_small(double* matrix, Py_ssize_t n) noexcept nogil:
    """Invert a positive definite matrix in place, and return its log determinant."""
    cdef Py_ssize_t pivot, a, b
    cdef double inverse, factor, log_determinant = 0
    for pivot in range(n):
        log_determinant += log(matrix[pivot * n + pivot])
        inverse = 1 / matrix[pivot * n + pivot]
        matrix[pivot * n + pivot] = 1
        for b in range(n):
            matrix[pivot * n + b] *= inverse
        for a in range(n):
            if a != pivot:
                factor = matrix[a * n + pivot]
                matrix[a * n + pivot] = 0
                for b in range(n):
                    matrix[a * n + b] -= factor * matrix[pivot * n + b]
    return log_determinant


def fill_missing(
    double[:, ::1] rows,
    const double[::1] weights,
    const double[:, ::1] precision,
    double[:, ::1] uncertainty,
    double[::1] work,
    int[::1] missing,
):
    """Replace the missing values of centred rows by their conditional means.

    Adds their conditional covariances to `uncertainty`, and returns the sum of the log determinants
    of the inverses of those, both weighted. `work` has room for p (p + 1) numbers and `missing` for p.
    Neighbouring rows with the same missing pattern share the inversion.
    """
    cdef Py_ssize_t i, a, b, n, n_before = -1, p = rows.shape[1]
    cdef double value, log_determinant = 0, total = 0
    cdef double* pull = &work[p * p]
    cdef bint same
    with nogil:
        for i in range(rows.shape[0]):
            n, same = 0, True
            for a in range(p):
                if isnan(rows[i, a]):
                    same = same and n < n_before and missing[n] == a
                    missing[n], rows[i, a] = <int>a, 0
                    n += 1
            if not same or n != n_before:
                for a in range(n):
                    for b in range(n):
                        work[a * n + b] = precision[missing[a], missing[b]]
                log_determinant, n_before = invert_small(&work[0], n), n
            total += weights[i] * log_determinant
            for a in range(n):
                pull[a] = rw_dot(&precision[missing[a], 0], &rows[i, 0], p)
            for a in range(n):
                value = 0
                for b in range(n):
                    value -= work[a * n + b] * pull[b]
                    uncertainty[missing[a], missing[b]] += weights[i] * work[a * n + b]
                rows[i, missing[a]] = value
    return total


def missing_scores(
    const double[:, ::1] rows,
    const double[:, ::1] weighted,
    const double[::1] precision,
    double[:, ::1] scores,
    double[:, ::1] precisions,
    double[:, ::1] work,
):
    """Write each row's packed score e e' - P and, unless `precisions` is None, its packed P.

    P is the inverse covariance of the row's observed values, with zeros elsewhere, and
    e = (P x, 1). `weighted` holds the centred rows, with 0 if missing, times the full inverse,
    which `precision` holds packed. Missing values are swept out of both. `work` is (2, p + 1).
    """
    cdef bint keep = precisions is not None
    cdef Py_ssize_t i, j, a, b, p = rows.shape[1], size = precision.shape[0]
    cdef double factor, lead
    cdef double* e = &work[0, 0]
    cdef double* column = &work[1, 0]
    cdef double* packed
    cdef double* line
    with nogil:
        for i in range(rows.shape[0]):
            packed = &scores[i, 0]
            for a in range(size):
                packed[a] = precision[a]
            for a in range(p):
                e[a] = weighted[i, a]
            e[p] = 1
            for j in range(p):
                if not isnan(rows[i, j]):
                    continue
                for a in range(p):
                    column[a] = packed[packed_index(a, j)]
                lead = e[j]
                for a in range(p):
                    factor, line = column[a] / column[j], packed + packed_index(a, 0)
                    e[a] -= factor * lead
                    for b in range(a + 1):
                        line[b] -= factor * column[b]
            if keep:
                for a in range(size):
                    precisions[i, a] = packed[a]
            for a in range(p + 1):
                factor, line = e[a], packed + packed_index(a, 0)
                for b in range(a + 1):
                    line[b] = factor * e[b] - line[b]


def missing_information(const double[:, ::1] products, Py_ssize_t a, Py_ssize_t p, double[:, ::1] out):
    """Write the rows (a, 0) to (a, a) of the form tr(P D M D), in the packed entries of D.

    products[xy, uv] is the sum of P[x, y] M[u, v]. D's diagonal counts as twice its parameter,
    and D's last diagonal entry is no parameter. Only entries up to the diagonal are written.
    """
    cdef Py_ssize_t b, c, d, row, column, ac, bd, ad, bc
    with nogil:
        for b in range(min(a + 1, p)):
            row, column = packed_index(a, b), 0
            for c in range(a + 1):
                ac, bc = packed_index(a, c), packed_index(b, c)
                for d in range(c + 1 if c < a else b + 1):
                    ad, bd = packed_index(a, d), packed_index(b, d)
                    out[row, column] = (
                        products[ac, bd] + products[bd, ac] + products[ad, bc] + products[bc, ad]
                    )
                    column += 1


def pairwise_influence(
    const double[:, ::1] z,
    const double[:, ::1] centre,
    const double[:, ::1] inverse_sd,
    const double[:, ::1] correlation,
    const double[:, ::1] weight,
    double[:, :, ::1] out,
):
    """out[i, j, k] = weight (u v - r (u^2 + v^2) / 2), and 0 if missing and on the diagonal.

    u is z[i, j] standardized by centre[j, k] and inverse_sd[j, k], and v the same for k.
    """
    cdef Py_ssize_t i, j, k
    cdef double u, v, value
    with nogil:
        for i in range(z.shape[0]):
            for j in range(z.shape[1]):
                out[i, j, j] = 0
                for k in range(j):
                    u = (z[i, j] - centre[j, k]) * inverse_sd[j, k]
                    v = (z[i, k] - centre[k, j]) * inverse_sd[k, j]
                    value = weight[j, k] * (u * v - 0.5 * correlation[j, k] * (u * u + v * v))
                    out[i, j, k] = out[i, k, j] = 0 if isnan(value) else value
