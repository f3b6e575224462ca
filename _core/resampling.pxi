# Resampling rows: the covariances of bootstrap samples, and permutations.

def resampled_covariances(
    const double[:, ::1] values, const double[::1] mean, const Py_ssize_t[:, ::1] chosen
):
    """The covariance matrix of values[rows], for each row of `chosen`.

    `mean` is that of all rows, and so near enough to a sample's own for one pass to be accurate.
    A row drawn several times is added once.
    """
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], size = chosen.shape[1], i, j, k
    cdef Py_ssize_t filled = 0, height = max(4096 // p, 64)
    cdef double weight
    covariances = np.zeros((chosen.shape[0], p, p))
    cdef double[:, :, ::1] out = covariances
    cdef double[:, ::1] block = np.empty((height, p))
    cdef double[::1] counts = np.empty(n), sums = np.empty(p)
    with nogil:
        for k in range(chosen.shape[0]):
            counts[:] = 0.0
            sums[:] = 0.0
            for i in range(size):
                counts[chosen[k, i]] += 1.0
            for i in range(n):
                if counts[i]:
                    weight = sqrt(counts[i])
                    for j in range(p):
                        block[filled, j] = weight * (values[i, j] - mean[j])
                    rw_axpy(weight, &block[filled, 0], &sums[0], p)
                    filled += 1
                if filled == height or (filled and i == n - 1):
                    add_products(p, filled, &block[0, 0], &out[k, 0, 0])
                    filled = 0
                if i % 65536 == 65535:
                    allow_interrupt()
            for i in range(p):
                for j in range(i, p):
                    out[k, i, j] = (out[k, i, j] - sums[i] * sums[j] / size) / (size - 1)
                    out[k, j, i] = out[k, i, j]
    return covariances


def shuffled_columns(
    const double[:, ::1] values, const Py_ssize_t[::1] firsts, const double[:, ::1] uniforms
):
    """A copy of `values` for each row of `uniforms`, with its columns shuffled within blocks.

    `firsts` has the first column of each column's block. The shuffle is Fisher and Yates's.
    """
    cdef Py_ssize_t p = values.shape[0], n = values.shape[1], i, j, k
    shuffled = np.empty((uniforms.shape[0], p, n))
    cdef double[:, :, ::1] out = shuffled
    cdef Py_ssize_t[::1] order = np.zeros(n, np.intp)
    with nogil:
        for k in range(uniforms.shape[0]):
            for i in range(n):
                j = min(firsts[i] + <Py_ssize_t>(uniforms[k, i] * (i - firsts[i] + 1)), i)
                order[i] = order[j]
                order[j] = i
            for j in range(p):
                for i in range(n):
                    out[k, j, i] = values[j, order[i]]
    return shuffled
