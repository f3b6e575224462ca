# Products with the information of incomplete rows, for many symmetric matrices at once.
#
# The matrices lie side by side in the last axis, the "lanes", so that all work is matrix products.
# A packed matrix has its lower triangle row by row, with the entries off the diagonal times the
# square root of 2. The inner product of two packed matrices is then that of the full ones.

cdef double ROOT_2 = sqrt(2.0)


def unpack_lanes(const double[:, ::1] packed, double[:, :, ::1] full):
    cdef Py_ssize_t a, b, lane, place = 0
    cdef double factor
    with nogil:
        for a in range(full.shape[0]):
            for b in range(a + 1):
                factor = 1.0 if a == b else 1.0 / ROOT_2
                for lane in range(full.shape[2]):
                    full[a, b, lane] = full[b, a, lane] = factor * packed[place, lane]
                place += 1


def pack_both_sides(const double[:, :, ::1] half, double[:, ::1] packed):
    """Pack X + X' for each X of `half`."""
    cdef Py_ssize_t a, b, lane, place = 0
    cdef double factor
    with nogil:
        for a in range(half.shape[0]):
            for b in range(a + 1):
                factor = 1.0 if a == b else ROOT_2
                for lane in range(half.shape[2]):
                    packed[place, lane] = factor * (half[a, b, lane] + half[b, a, lane])
                place += 1


def sandwich_lanes(
    const double[:, ::1] bread, const double[:, :, ::1] full, double[:, :, ::1] work,
    double[:, ::1] packed,
):
    """Pack W X W for each X of `full`, where W is the symmetric `bread`."""
    cdef Py_ssize_t a, k, n = full.shape[0], lanes = full.shape[2]
    cdef double *line
    with nogil:
        multiply(False, False, n * lanes, n, n, &full[0, 0, 0], &bread[0, 0], &work[0, 0, 0])
        for a in range(n):
            line = &packed[packed_index(a, 0), 0]
            multiply(False, False, lanes, a + 1, n, &work[a, 0, 0], &bread[0, 0], line)
            for k in range(a * lanes):
                line[k] *= ROOT_2


def lost_information(
    const double[:, :, ::1] direction,
    double[:, :, ::1] out,
    const double[:, ::1] rows,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] missing,
    const double[::1] uncertainty,
    const Py_ssize_t[::1] owners,
    const Py_ssize_t[::1] places,
    const Py_ssize_t[::1] bounds,
):
    """Add C A r r' + C A C / 2 to `out`, weighted, for each row r and each lane A of `direction`.

    A row is filled, centred and ends in a 1. Row i's missing cells are at the variables
    missing[starts[i]:starts[i + 1]], and `uncertainty` holds their conditional covariances C, row
    after row. Listed by variable, missing cell k has the place places[k], those of variable j begin
    at bounds[j], and `owners` has their rows.
    """
    cdef Py_ssize_t n = rows.shape[1], lanes = direction.shape[2], i, j, k, a, b, m, count
    cdef Py_ssize_t most = np.diff(starts).max(), width = lanes * sizeof(double)
    cdef double[:, ::1] pulls = np.empty((missing.shape[0], lanes))
    cdef double[:, ::1] chosen = np.empty((np.diff(bounds).max(), n))
    cdef double[:, :, ::1] work = np.empty((2, most * (most + 1), lanes))
    cdef const double *c = &uncertainty[0]
    cdef const Py_ssize_t *own
    with nogil:
        for j in range(n - 1):
            count = gather_rows(rows, owners, bounds[j], bounds[j + 1], chosen)
            if count:
                multiply(
                    False, False, lanes, count, n,
                    &direction[j, 0, 0], &chosen[0, 0], &pulls[bounds[j], 0],
                )
        for i in range(rows.shape[0]):
            own, m = &missing[starts[i]], starts[i + 1] - starts[i]
            # Each missing cell has a line: A among the missing cells, and then A r.
            for a in range(m):
                for b in range(m):
                    memcpy(&work[0, a * (m + 1) + b, 0], &direction[own[a], own[b], 0], width)
                memcpy(&work[0, a * (m + 1) + m, 0], &pulls[places[starts[i] + a], 0], width)
            rw_product(&work[0, 0, 0], c, &work[1, 0, 0], (m + 1) * lanes, m)
            for a in range(m):
                j = places[starts[i] + a]
                for k in range(lanes):
                    pulls[j, k] = weights[i] * work[1, a * (m + 1) + m, k]
                rw_product(&work[1, a * (m + 1), 0], c, &work[0, 0, 0], lanes, m)
                for b in range(a + 1):  # `out` is added to its transpose in the end.
                    rw_axpy(
                        weights[i] / (1 + (a == b)), &work[0, b, 0], &out[own[a], own[b], 0], lanes
                    )
            c += m * m
        for j in range(n - 1):
            count = gather_rows(rows, owners, bounds[j], bounds[j + 1], chosen)
            if count:
                multiply_onto(lanes, n, count, &pulls[bounds[j], 0], &chosen[0, 0], &out[j, 0, 0])


cdef inline Py_ssize_t gather_rows(
    const double[:, ::1] rows, const Py_ssize_t[::1] which, Py_ssize_t start, Py_ssize_t stop,
    double[:, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(start, stop):
        memcpy(&out[k - start, 0], &rows[which[k], 0], rows.shape[1] * sizeof(double))
    return stop - start
